/** The flags that say how a schedule treats its slots. */
import { InvalidArgumentError, type Command } from 'commander';
import { DAY, SECOND } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { CATCH_UPS, OVERLAPS } from '../../../formats/schedule-controls.ts';
import type { ScheduleJson } from '../../../server/api/shapes.ts';
import { parseIsoTime } from '../iso-time.ts';
import { activeFromFlags, parseBoolean, wholeNumber, type ActiveFlags } from '../options.ts';
import { formatTime, type Cell } from '../output.ts';
import { durationSeconds, oneOf, sent, settable, unixSeconds, type Settable } from './settable.ts';

export interface ControlFlags extends ActiveFlags {
  overlap?: Settable<string>;
  catchUp?: Settable<string>;
  jitter?: Settable<number>;
  skipUnchanged?: Settable<boolean>;
  startsAt?: Settable<number>;
  endsAt?: Settable<number>;
  firstDay?: Settable<string>;
  lastDay?: Settable<string>;
  pauseAfterFailures?: Settable<number>;
  note?: string;
}

/** The server has the real bounds, and names them when it refuses. */
export const countOrDefault = settable(wholeNumber(0, 1_000_000_000));

function day(text: string): string {
  const date = text.trim();
  if (!/^\d{4}-\d\d-\d\d$/.test(date)) throw new InvalidArgumentError('Expected a date alone, such as 2027-03-14.');
  // This refuses a date that no calendar has.
  parseIsoTime(date);
  return date;
}

export function controlOptions(command: Command): Command {
  return command
    .option('--note <text>', 'with --pause: why, for whoever finds it paused')
    .optionsGroup('Controls (the value "default" clears one):')
    .option(
      '--overlap <allow|skip|queue|replace>',
      'what a slot does while an earlier run is unfinished',
      settable(oneOf(...OVERLAPS)),
    )
    .option('--catch-up <none|latest|all>', 'which slots still run after an outage', settable(oneOf(...CATCH_UPS)))
    .option('--jitter <duration>', 'start a steady offset of up to this after each slot', settable(durationSeconds))
    .option('--skip-unchanged <true|false>', 'skip a commit that its last successful run built', settable(parseBoolean))
    .option('--first-day <YYYY-MM-DD|none>', "the first day with slots, in the schedule's zone", settable(day))
    .option('--last-day <YYYY-MM-DD|none>', "the last day with slots, in the schedule's zone", settable(day))
    .option(
      '--starts-at <ISO|none>',
      'no slot before this time counts; UTC unless it has an offset',
      settable(unixSeconds),
    )
    .option(
      '--ends-at <ISO|none>',
      'no slot after this time counts; UTC unless it has an offset',
      settable(unixSeconds),
    )
    .option('--pause-after-failures <n>', 'pause it after this many failures in a row', countOrDefault)
    .optionsGroup('Options:');
}

export function controlFields(flags: ControlFlags): object {
  if (flags.note !== undefined && activeFromFlags(flags) !== false) {
    throw new InvalidInput('--note says why a schedule is paused. Give it together with --pause.');
  }
  return {
    overlap: sent(flags.overlap),
    catch_up: sent(flags.catchUp),
    jitter: sent(flags.jitter),
    skip_unchanged: sent(flags.skipUnchanged),
    starts_at: sent(flags.startsAt),
    ends_at: sent(flags.endsAt),
    first_day: sent(flags.firstDay),
    last_day: sent(flags.lastDay),
    pause_after_failures: sent(flags.pauseAfterFailures),
    pause_note: flags.note,
  };
}

/** A date alone is read as 00:00 UTC, which is seldom the day that was meant, so the reading is spelled out. */
export function describeInstants({ startsAt, endsAt }: ControlFlags): string[] {
  const given = [
    { flag: '--starts-at', seconds: startsAt, dayFlag: '--first-day' },
    { flag: '--ends-at', seconds: endsAt, dayFlag: '--last-day' },
  ];
  return given.flatMap(({ flag, seconds, dayFlag }) => {
    if (typeof seconds !== 'number' || seconds === 0) return [];
    const advice = (seconds * SECOND) % DAY === 0 ? ` For a whole day in the schedule's zone, use ${dayFlag}.` : '';
    return [`${flag} was read as ${formatTime(seconds)}.${advice}`];
  });
}

export function controlDetails(schedule: ScheduleJson): Record<string, Cell> {
  const { jitter, jitter_offset: offset, pause_after_failures: tolerated } = schedule;
  return {
    Overlap: schedule.overlap,
    'Catch up': schedule.catch_up,
    Jitter: jitter
      ? `${formatDuration(offset * SECOND)} after each slot, of up to ${formatDuration(jitter * SECOND)}`
      : 'none',
    'Skip unchanged': String(schedule.skip_unchanged),
    'First day': schedule.first_day,
    'Last day': schedule.last_day,
    Starts: formatTime(schedule.starts_at),
    Ends: formatTime(schedule.ends_at),
    'Pause after': tolerated ? `${tolerated} failure${tolerated === 1 ? '' : 's in a row'}` : '',
    'Failures in a row': schedule.failures,
  };
}
