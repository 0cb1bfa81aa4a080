/** The flags that say how a schedule treats its slots. */
import type { Command } from 'commander';
import { DAY, SECOND } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { CATCH_UPS, OVERLAPS } from '../../../formats/schedule-controls.ts';
import type { ScheduleJson } from '../../../server/api/shapes.ts';
import { parseDay, parseIsoTime } from '../iso-time.ts';
import { activeFromFlags, parseBoolean, wholeNumber, type ActiveFlags } from '../options.ts';
import { formatTime, type Cell } from '../output.ts';
import { durationSeconds, listOf, oneOf, settable, toBodyValue, unixSeconds, type Settable } from './settable.ts';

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
  except?: string[];
  retries?: Settable<number>;
  retryDelay?: Settable<number>;
  expectSuccessWithin?: Settable<number>;
  alerts?: string[];
  pausedUntil?: Settable<string>;
  badge?: Settable<boolean>;
  note?: string;
}

/** Parses a count or the word "default". The server enforces the real bounds, and names them when it refuses. */
export const countOrDefault = settable(wholeNumber(0, 1_000_000_000));

/** The text is only checked here. The server reads it, since it knows the schedule's zone. */
function parseDayOrTime(text: string): string {
  parseIsoTime(text);
  return text.trim();
}

export function controlOptions(command: Command): Command {
  return command
    .option('--note <text>', 'with --pause: a note that says why the schedule is paused')
    .option(
      '--paused-until <date|ISO|none>',
      "pause it until this day begins, or until this time; both are in the schedule's zone unless there is an offset",
      settable(parseDayOrTime),
    )
    .optionsGroup('Controls (the value "default" clears one):')
    .option(
      '--overlap <allow|skip|queue|replace>',
      'what a slot does while an earlier run is unfinished: run as well, be skipped, wait for that run, or cancel it',
      settable(oneOf(...OVERLAPS)),
    )
    .option(
      '--catch-up <none|latest|all>',
      'which missed slots still run after an outage',
      settable(oneOf(...CATCH_UPS)),
    )
    .option(
      '--jitter <duration>',
      'delay every slot by a fixed offset of up to this long, such as 10m',
      settable(durationSeconds),
    )
    .option(
      '--skip-unchanged <true|false>',
      "skip a slot if the schedule's last successful run built the same commit",
      settable(parseBoolean),
    )
    .option('--first-day <YYYY-MM-DD|none>', "the first day with slots, in the schedule's zone", settable(parseDay))
    .option('--last-day <YYYY-MM-DD|none>', "the last day with slots, in the schedule's zone", settable(parseDay))
    .option(
      '--starts-at <ISO|none>',
      'ignore slots before this time, which is in UTC unless it has an offset',
      settable(unixSeconds),
    )
    .option(
      '--ends-at <ISO|none>',
      'ignore slots after this time, which is in UTC unless it has an offset',
      settable(unixSeconds),
    )
    .option(
      '--pause-after-failures <n>',
      'pause the schedule after this many failures in a row; 0 means never',
      countOrDefault,
    )
    .option(
      '--except <list|none>',
      "skip the slots of these dates, ranges and calendars, such as '2027-05-01,2027-12-20..2028-01-03,holidays'",
      listOf,
    )
    .option('--retries <n>', "run a failed build's failed jobs again, up to this many times", countOrDefault)
    .option('--retry-delay <duration>', 'wait this long before each retry, such as 10m', settable(durationSeconds))
    .option(
      '--expect-success-within <duration>',
      'send an alert if no build has succeeded for this long, such as 26h',
      settable(durationSeconds),
    )
    .option(
      '--alerts <list|none>',
      'send its alerts only to the destinations with these names; by default, all that cover the repo get them',
      listOf,
    )
    .option(
      '--badge [true|false]',
      'serve a status badge without a sign-in; switching it off and on gives it a new address',
      settable(parseBoolean),
    )
    .optionsGroup('Options:');
}

export function controlFields(flags: ControlFlags): object {
  if (flags.note !== undefined && activeFromFlags(flags) !== false && !toBodyValue(flags.pausedUntil)) {
    throw new InvalidInput('--note says why a schedule is paused. Give it together with --pause.');
  }
  return {
    overlap: toBodyValue(flags.overlap),
    catch_up: toBodyValue(flags.catchUp),
    jitter: toBodyValue(flags.jitter),
    skip_unchanged: toBodyValue(flags.skipUnchanged),
    starts_at: toBodyValue(flags.startsAt),
    ends_at: toBodyValue(flags.endsAt),
    first_day: toBodyValue(flags.firstDay),
    last_day: toBodyValue(flags.lastDay),
    pause_after_failures: toBodyValue(flags.pauseAfterFailures),
    except: listValue(flags.except),
    retries: toBodyValue(flags.retries),
    retry_delay: toBodyValue(flags.retryDelay),
    expect_success_within: toBodyValue(flags.expectSuccessWithin),
    alerts: listValue(flags.alerts),
    paused_until: toBodyValue(flags.pausedUntil),
    badge: toBodyValue(flags.badge),
    pause_note: flags.note,
  };
}

/** On its own, the word `none` stands for an empty list, and `default` clears the setting. */
function listValue(list: string[] | undefined): string[] | null | undefined {
  const word = list?.join().toLowerCase();
  if (word === 'none') return [];
  return word === 'default' ? null : list;
}

/** Says how --starts-at and --ends-at were read. A date alone means 00:00 UTC, which is seldom what the user meant. */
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
  const { jitter, jitter_offset: offset, pause_after_failures: failureLimit } = schedule;
  const { retries, retry_delay: delay, expect_success_within: within, alerts } = schedule;
  return {
    Overlap: schedule.overlap,
    'Catch up': schedule.catch_up,
    Jitter: jitter
      ? `${formatDuration(offset * SECOND)} after each slot, of up to ${formatDuration(jitter * SECOND)}`
      : 'none',
    'Skip unchanged': String(schedule.skip_unchanged),
    'First day': schedule.first_day,
    'Last day': schedule.last_day,
    Except: schedule.except?.join(', '),
    Starts: formatTime(schedule.starts_at),
    Ends: formatTime(schedule.ends_at),
    Retries: retries || '',
    'Retry delay': delay ? formatDuration(delay * SECOND) : '',
    'Expect success within': within ? formatDuration(within * SECOND) : '',
    Alerts: alerts ? alerts.join(', ') || 'none' : '',
    Badge: schedule.badge_url,
    'Pause after': failureLimit ? `${failureLimit} failure${failureLimit === 1 ? '' : 's in a row'}` : '',
    'Failures in a row': schedule.failures,
  };
}
