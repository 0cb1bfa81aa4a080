/** The flags that say when a schedule fires. */
import { Option, type Command } from 'commander';
import { InvalidInput } from '../../../base/errors.ts';
import type { ScheduleJson } from '../../../server/api/shapes.ts';
import type { Cell } from '../output.ts';
import { oneOf } from './settable.ts';

export interface TimingFlags {
  entry?: string[];
  preset?: string;
  every?: string;
  at?: string;
}

export function timingOptions(command: Command): Command {
  return command
    .option(
      '-e, --entry <cron>',
      'the cron entry that says when it fires; repeat it for several; preview one with "belfry next"',
      (entry: string, earlier: string[] = []) => [...earlier, entry],
    )
    .addOption(
      new Option(
        '--preset <daily|weekly|monthly>',
        'instead of --entry: fire at 02:00 every day, every Monday, or on the 1st of every month',
      )
        .argParser(oneOf('daily', 'weekly', 'monthly'))
        .conflicts('entry'),
    )
    .addOption(
      new Option(
        '--every <interval>',
        "instead of --entry: fire at an interval such as 14d or '2w at 02:30', counted from the schedule's start",
      ).conflicts(['entry', 'preset']),
    )
    .addOption(
      new Option(
        '--at <time>',
        "instead of --entry: fire once, at a time such as 2027-03-01T09:00 in the schedule's zone",
      ).conflicts(['entry', 'preset', 'every']),
    );
}

/** One entry is sent as `entry`, which every release of the server accepts. */
export function timingFields({ entry: entries = [], preset, every, at }: TimingFlags): object {
  return { ...(entries.length > 1 ? { entries } : { entry: entries[0]?.trim() }), preset, every, at };
}

export function requireTiming({ entry = [], preset, every, at }: TimingFlags): void {
  if ([...entry, preset, every, at].some((text) => text?.trim())) return;
  throw new InvalidInput('--entry or --preset is required, or else --every or --at.');
}

/** An older server sends `entry` alone. */
export function timingDetails({ entry, entries = [entry], every, at }: ScheduleJson): Record<string, Cell> {
  return { [entries.length > 1 ? 'Entries' : 'Entry']: entries.join(' | '), Every: every, At: at };
}
