import type { Command } from 'commander';
import { toIso } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import type { Io } from '../io.ts';
import { parseDay, parseIsoTime } from '../iso-time.ts';
import { describeCommand, wholeNumber } from '../options.ts';
import { print, printNotice, table, type JsonFlag } from '../output.ts';
import { listOf } from '../resources/settable.ts';

const MAX_COUNT = 10_000;

interface NextFlags extends JsonFlag {
  from?: number;
  count: number;
  timezone?: string;
  seed?: number;
  every?: string;
  at?: string;
  firstDay?: string;
  startsAt?: number;
  except?: string[];
  calendar?: string[];
}

export function defineNext(command: Command, io: Io): void {
  describeCommand(
    command,
    'explain cron entries, an interval or a time, and list the next slots; needs no server',
    "next '30 2 * * MON-FRI' --timezone Europe/Berlin",
    "next 'TZ=America/New_York 30 2 * * *' --from 2027-03-13 --count 3 --json",
    "next '0 2 * * MON-FRI' '0 6 LW * *'",
    "next --every '14d at 02:30' --first-day 2027-01-04",
    "next '0 2 * * *' --except 2027-05-01 --calendar holidays.ics",
  )
    .argument('[entry...]', 'five cron fields in quotes, or a descriptor such as @daily')
    .option('--every <interval>', "instead of an entry: an interval such as 36h, 2w or '14d at 02:30'")
    .option('--at <time>', 'instead of an entry: the time of a single run, such as 2027-03-01T09:00')
    .option('--first-day <date>', 'the first day with slots, from which --every counts', parseDay)
    .option('--starts-at <time>', 'the same, as an ISO 8601 time, in UTC unless it has an offset', parseIsoTime)
    .option(
      '--from <time>',
      'start after this ISO 8601 time, in UTC unless it has an offset (default: now)',
      parseIsoTime,
    )
    .option(
      '--except <list>',
      'leave out the slots of these dates and ranges, such as 2027-05-01,2027-12-20..2028-01-03',
      listOf,
    )
    .option(
      '--calendar <file>',
      'leave out the days of this .ics file; may be repeated',
      (file: string, files: string[] = []) => [...files, file],
    )
    .option('-n, --count <n>', 'how many slots to show', wholeNumber(1, MAX_COUNT), 5)
    .option('--timezone <zone>', "an IANA time zone, which overrides the entry's TZ= prefix")
    .option(
      '--seed <id>',
      "a schedule's id, which decides what H in the entry stands for",
      wholeNumber(0, Number.MAX_SAFE_INTEGER),
    )
    .option('--json', 'print JSON: {"next", "description"}')
    .action((words: string[], flags: NextFlags) => preview(io, words, flags));
}

async function preview(io: Io, words: string[], flags: NextFlags): Promise<void> {
  checkChoice(words, flags);
  const [{ nextSlots }, { describeRecurrence }, { anchorToStore }, { scheduleRecurrence }, { applyExceptFlags }] =
    await Promise.all([
      import('../../../formats/cron/slot-source.ts'),
      import('../../../formats/times/describe.ts'),
      import('../../../scheduling/schedules/anchor.ts'),
      import('../../../scheduling/schedules/timetable.ts'),
      import('./next-except.ts'),
    ]);
  const { every, at, firstDay, startsAt, timezone = '', seed = 0, from = io.clock.now() } = flags;
  const entries = words.length > 1 ? words : undefined;
  const given = { id: seed, entry: words[0] ?? '', entries, every, at, timezone, firstDay, startsAt };
  const times = { ...given, anchor: anchorToStore(given, undefined, from) };
  const recurrence = scheduleRecurrence(times);
  const excepted = await applyExceptFlags(io, times, flags, from);
  const slots = nextSlots(excepted.exceptions, from, flags.count);

  const description = excepted.describe(describeRecurrence(recurrence));
  const columns = { 'SLOT (UTC)': toIso, [`CLOCK IN ${recurrence.timezone}`]: wallClock(recurrence.timezone) };
  print(io, flags, { next: slots.map(toIso), description }, () => [
    description,
    '',
    ...(slots.length > 0 ? table(slots, columns) : [`It has no slot after ${toIso(from)}.`]),
  ]);
  for (const warning of recurrence.warnings) printNotice(io, `warning: ${warning}`);
  if (flags.seed === undefined && words.some((entry) => /\bH\b/i.test(entry))) {
    printNotice(
      io,
      "warning: H differs from schedule to schedule. Give a schedule's id as --seed to see its own slots.",
    );
  }
}

function checkChoice(words: string[], { every, at }: NextFlags): void {
  if (words.length > 1 && !words.every((word) => /^@|\s/.test(word))) {
    throw new InvalidInput(
      "Put the entry in quotes, or the shell turns each * into file names: belfry next '0 2 * * *'",
    );
  }
  if ([words.length > 0, every, at].filter(Boolean).length !== 1) {
    throw new InvalidInput("Give either cron entries, --every or --at, as in: belfry next '0 2 * * *'");
  }
}

function wallClock(timeZone: string): (time: number) => string {
  const format = new Intl.DateTimeFormat('en-GB', {
    timeZone,
    weekday: 'short',
    day: '2-digit',
    month: 'short',
    year: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    timeZoneName: 'short',
  });
  return (time) => format.format(time);
}
