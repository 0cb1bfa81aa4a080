import type { Command } from 'commander';
import { toIso } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import type { Io } from '../io.ts';
import { parseIsoTime } from '../iso-time.ts';
import { describeCommand, wholeNumber } from '../options.ts';
import { print, printNotice, table, type JsonFlag } from '../output.ts';

const MAX_COUNT = 10_000;

interface NextFlags extends JsonFlag {
  from?: number;
  count: number;
  timezone?: string;
  seed?: number;
}

export function defineNext(command: Command, io: Io): void {
  describeCommand(
    command,
    'explain a cron entry and list its next slots; needs no server',
    "next '30 2 * * MON-FRI' --timezone Europe/Berlin",
    "next 'TZ=America/New_York 30 2 * * *' --from 2027-03-13 --count 3 --json",
  )
    .usage('[options] <entry>')
    .argument('<entry...>', 'five cron fields in quotes, or a descriptor such as @daily')
    .option(
      '--from <time>',
      'start after this ISO 8601 time, in UTC unless it has an offset (default: now)',
      parseIsoTime,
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

async function preview(io: Io, [entry = '', ...rest]: string[], flags: NextFlags): Promise<void> {
  if (rest.length > 0) {
    throw new InvalidInput(
      "Put the entry in quotes, or the shell turns each * into file names: belfry next '0 2 * * *'",
    );
  }
  const [{ parseCron }, { describeCron }] = await Promise.all([
    import('../../../formats/cron/cron.ts'),
    import('../../../formats/cron/describe.ts'),
  ]);
  const cron = parseCron(entry, flags);
  const slots: number[] = [];
  while (slots.length < flags.count) {
    const slot = cron.next(slots.at(-1) ?? flags.from ?? io.clock.now());
    if (slot === undefined) break;
    slots.push(slot);
  }

  const description = describeCron(cron);
  print(io, flags, { next: slots.map(toIso), description }, () => [
    description,
    '',
    ...table(slots, { 'SLOT (UTC)': toIso, [`CLOCK IN ${cron.timezone}`]: wallClock(cron.timezone) }),
  ]);
  for (const warning of cron.warnings) printNotice(io, `warning: ${warning}`);
  if (flags.seed === undefined && /\bH\b/i.test(cron.entry)) {
    printNotice(
      io,
      "warning: H differs from schedule to schedule. Give a schedule's id as --seed to see its own slots.",
    );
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
