/** `--except` and `--calendar` of `belfry next`. */
import { InvalidInput, UserError } from '../../../base/errors.ts';
import { exceptItem, namesCalendar } from '../../../formats/calendar/dates.ts';
import { decodeIcs, icsTooLarge, MAX_ICS_FILE_BYTES } from '../../../formats/calendar/file-text.ts';
import {
  createExceptions,
  describeWithExceptions,
  type CalendarContents,
  type Exceptions,
} from '../../../scheduling/schedules/exceptions.ts';
import type { Times } from '../../../scheduling/schedules/timetable.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';
import { readBytes } from '../read-text.ts';

/** `from` stands for the time of the upload, from which a file's horizon is counted. */
export async function applyExceptFlags(
  io: Io,
  times: Times,
  flags: { except?: string[]; calendar?: string[] },
  from: number,
): Promise<{ exceptions: Exceptions; describe: (description: string) => string }> {
  const dates = (flags.except ?? []).map(readItem);
  const calendars = new Map<string, CalendarContents>();
  // A calendar's name starts with a letter, which a path need not.
  for (const file of flags.calendar ?? []) calendars.set(`in ${file}`, await readCalendar(io, file, from));
  const except = [...dates, ...calendars.keys()];
  return {
    exceptions: createExceptions({ ...times, except }, calendars),
    describe: (description) => describeWithExceptions(description, except),
  };
}

function readItem(text: string): string {
  const { data, error } = exceptItem.safeParse(text);
  if (error) throw new InvalidInput(`--except: ${error.issues[0]?.message}`);
  if (!namesCalendar(data)) return data;
  throw new InvalidInput(
    `--except: "${text}" names a calendar, and this command asks no server. Give its file as --calendar.`,
  );
}

async function readCalendar(io: Io, file: string, now: number): Promise<CalendarContents> {
  const { readIcs } = await import('../../../formats/calendar/ics/read.ts');
  try {
    const bytes = await readBytes(io, file, MAX_ICS_FILE_BYTES);
    if (!bytes) throw icsTooLarge();
    const calendar = readIcs(decodeIcs(bytes), now);
    if (calendar.horizon) printNotice(io, `${file}: its repeating events are listed up to ${calendar.horizon}.`);
    for (const warning of calendar.warnings) printNotice(io, `warning: ${file}: ${warning}`);
    return calendar;
  } catch (error) {
    throw error instanceof UserError ? new InvalidInput(`${file}: ${error.message}`, { cause: error }) : error;
  }
}
