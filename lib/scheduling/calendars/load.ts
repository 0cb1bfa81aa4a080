/** Reading calendars. A schedule that names none causes no request. */
import { InvalidInput } from '../../base/errors.ts';
import { calendarsNamedIn } from '../../formats/calendar/dates.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Context } from '../../platform/context.ts';
import { createExceptions, type ExceptedTimes, type Exceptions } from '../schedules/exceptions.ts';
import { calendarKey, type Calendar, type LoadedCalendar } from './calendar.ts';
import { readEvents } from './events-item.ts';

export type LoadedCalendars = ReadonlyMap<string, LoadedCalendar>;

export async function findCalendar(context: Context, org: string, name: string): Promise<LoadedCalendar | undefined> {
  const { found } = await retryOnConflict(`the calendar "${name}"`, async () => {
    const [calendar] = await context.table.getMany<[Calendar]>([calendarKey(org, name)]);
    if (!calendar) return { found: undefined };
    // A save between the two reads deletes this version, so start over.
    const events = await readEvents(context, calendar.version);
    return events && { found: { ...calendar, events } };
  });
  return found;
}

/** In the order of their names. */
export function listCalendars({ table }: Context, org: string): Promise<Calendar[]> {
  return table.query<Calendar>({ partition: calendarKey(org, '').pk });
}

/** Reads those of the calendars in `except` that exist. */
export async function loadCalendars(context: Context, org: string, except?: string[]): Promise<LoadedCalendars> {
  const calendars = await Promise.all(calendarsNamedIn(except).map((name) => findCalendar(context, org, name)));
  return new Map(calendars.flatMap((calendar) => (calendar ? [[calendar.name, calendar]] : [])));
}

export async function loadExceptions(context: Context, org: string, times: ExceptedTimes): Promise<Exceptions> {
  return createExceptions(times, await loadCalendars(context, org, times.except));
}

export async function findMissingCalendars({ table }: Context, org: string, except?: string[]): Promise<string[]> {
  const names = calendarsNamedIn(except);
  if (names.length === 0) return [];
  const found = await table.getMany<Calendar[]>(names.map((name) => calendarKey(org, name)));
  return names.filter((_, index) => !found[index]);
}

/** Throws if `except` names a calendar that the org does not have. */
export async function requireCalendars(context: Context, org: string, except?: string[]): Promise<void> {
  const [missing] = await findMissingCalendars(context, org, except);
  if (missing === undefined) return;
  const names = (await listCalendars(context, org)).map(({ name }) => name);
  const advice = names.length > 0 ? `it has ${names.slice(0, 10).join(', ')}` : 'add it first';
  throw new InvalidInput(`except: the org ${org} has no calendar named "${missing}"; ${advice}`);
}
