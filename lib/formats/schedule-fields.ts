/** The fields that a request or the schedules file may set on a schedule, and their translation into changes. */
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { DAY, MINUTE, SECOND } from '../base/clock.ts';
import { formatDuration, parseDuration } from '../base/duration.ts';
import { InvalidInput } from '../base/errors.ts';
import { readIsoTime } from '../base/iso-time.ts';
import { calendarsNamedIn, exceptItem, MAX_CALENDARS_NAMED, MAX_EXCEPT_ITEMS } from './calendar/dates.ts';
import { branchPatterns } from './branch-patterns.ts';
import {
  branchName,
  camelCased,
  clearable,
  instant,
  optional,
  repoPath,
  urlSafeName,
  workflowInputs,
  type CamelCased,
} from './fields.ts';
import { CATCH_UPS, MAX_JITTER, OVERLAPS, PRESETS } from './schedule-controls.ts';

export const TARGETS = ['runners', 'host'] as const;
/** Where a schedule is defined: through the API, by `on.schedule` in a workflow file, or in the schedules file. */
export const SOURCES = ['api', 'workflow', 'file'] as const;

/** Accepts seconds or a duration, and yields milliseconds. */
function duration(example: string, max: number): z.ZodType<number> {
  const expected = `expected seconds or a duration such as ${example}`;
  return z
    .union([z.int(), z.string()], expected)
    .transform((value) => (typeof value === 'number' ? value * SECOND : (parseDuration(value) ?? -1)))
    .refine((value) => value >= 0 && value <= max, `${expected}, up to ${max === DAY ? '24h' : formatDuration(max)}`);
}

/** A list of at most `max` texts. A repeated one is kept once. */
function listOf(item: z.ZodType<string>, max: number): z.ZodType<string[]> {
  return z
    .array(item, 'expected a list')
    .max(max, `at most ${max} in the list`)
    .transform((items) => [...new Set(items)]);
}

const cronEntry = z.string().trim().max(1000);

const day = z
  .string()
  .trim()
  .pipe(z.iso.date('expected a real date as YYYY-MM-DD, such as 2027-01-05'))
  .refine((date) => date >= '1970', 'expected a date from 1970 on');

const except = listOf(exceptItem, MAX_EXCEPT_ITEMS).refine(
  (items) => calendarsNamedIn(items).length <= MAX_CALENDARS_NAMED,
  `at most ${MAX_CALENDARS_NAMED} calendars in the list`,
);

/** An instant, or as text a date or a time on the clock of the schedule's zone. */
export type PauseEnd = number | string;

const EXPECTED_PAUSE_END = 'expected a real date such as 2027-01-05, an ISO time, or Unix seconds';

/** Text is read as that of `at` is, and stored in one spelling. */
const pauseEnd = z.union([instant, z.string()], EXPECTED_PAUSE_END).transform((value, context): PauseEnd => {
  if (typeof value === 'number') return value;
  const time = readIsoTime(value);
  if (!time || time.wall < 0) {
    context.addIssue(EXPECTED_PAUSE_END);
    return z.NEVER;
  }
  if (time.offset !== undefined) return time.wall - time.offset;
  return new Date(time.wall).toISOString().replace(time.hasClock ? /Z$/ : /T.*/, '');
});

/** An instant that refuses a bare date, whose meaning depends on a zone, and points the user to `dayField` instead. */
function instantWithoutBareDate(dayField: string): z.ZodType<number> {
  const refuseDate = (value: unknown, context: z.RefinementCtx): unknown => {
    if (z.iso.date().safeParse(value).success) {
      context.addIssue(`expected Unix seconds, or an ISO time with Z or an offset; for a whole day, use ${dayField}`);
    }
    return value;
  };
  return z.preprocess(refuseDate, instant);
}

/** A field that is added here is accepted by the API and by the schedules file, and appears in both their schemas. */
export const SCHEDULE_FIELDS = {
  name: optional(z.string().trim()),
  entry: optional(cronEntry).describe('A cron entry, such as 30 2 * * MON-FRI'),
  entries: optional(listOf(cronEntry.min(1, 'must not be empty'), 20)).describe(
    'In place of an entry: several, which fire once where they coincide',
  ),
  every: optional(z.string('expected an interval such as 14d').trim().max(100)).describe(
    "In place of an entry: an interval such as 14d, counted from the schedule's start",
  ),
  at: optional(z.string('expected a time such as 2027-03-01T09:00').trim().max(100)).describe(
    "In place of an entry: the time of a single run, such as 2027-03-01T09:00, in the schedule's zone",
  ),
  preset: optional(z.enum(['daily', 'weekly', 'monthly'])).describe(
    'In place of an entry: at 02:00, on Mondays, on the 1st',
  ),
  timezone: clearable(z.string().trim().max(100)).describe('The zone of the entry, such as Europe/Berlin'),
  branch: clearable(branchName).describe('A branch or a tag'),
  branches: clearable(branchPatterns).describe(
    'In place of a branch: names and patterns such as release/*. Each slot builds every branch that matches',
  ),
  workflow: optional(repoPath).describe('The path of the workflow file in the repo'),
  target: optional(z.enum(TARGETS)).describe("Where builds run: on Belfry's runners, or on the git host's own CI"),
  pipeline_schedule: clearable(z.int().min(1)).describe(
    "GitLab's id of a pipeline schedule, which each slot then plays",
  ),
  inputs: clearable(workflowInputs.transform((inputs) => JSON.stringify(inputs))).describe(
    "Values for the workflow's inputs",
  ),
  active: optional(z.boolean()).describe('False pauses the schedule'),
  enabled: optional(z.boolean()).describe('Another name for active'),
  pause_note: clearable(z.string().trim().max(500)).describe('Why it is paused'),
  paused_until: clearable(pauseEnd).describe(
    "Pauses it until this time, or until this day (YYYY-MM-DD) begins in the schedule's zone",
  ),
  overlap: clearable(z.enum(OVERLAPS)).describe('What a slot does while the previous build is unfinished'),
  catch_up: clearable(z.enum(CATCH_UPS)).describe('Which of the slots missed in an outage still fire'),
  jitter: clearable(duration('10m', MAX_JITTER)).describe('Seconds, or a duration such as 10m'),
  skip_unchanged: clearable(z.boolean()).describe('Skips a slot if its commit has already built successfully'),
  pause_after_failures: clearable(z.int().min(0).max(1000)).describe(
    'Pauses it after this many failures in a row; 0 for never',
  ),
  retries: clearable(z.int().min(0).max(10)).describe("How often a failed build's failed jobs are run again"),
  retry_delay: clearable(duration('10m', DAY)).describe('The wait before a retry: seconds, or a duration such as 10m'),
  expect_success_within: clearable(
    duration('26h', 400 * DAY).refine(
      (value) => value <= 0 || value >= 5 * MINUTE,
      'must be at least 5m; a bare number is read as seconds',
    ),
  ).describe('Alerts if no build succeeds for this long: seconds, or a duration such as 26h'),
  alerts: clearable(listOf(urlSafeName, 20)).describe(
    'The names of the destinations for its alerts. An empty list means none; if unset, all that cover its repo',
  ),
  except: clearable(except).describe(
    'Days on which slots are skipped: dates, ranges such as 2027-12-20..2028-01-03, and names of calendars',
  ),
  badge: clearable(z.boolean()).describe(
    'Serves a status badge without a sign-in, at an address that cannot be guessed',
  ),
  starts_at: clearable(instantWithoutBareDate('first_day')),
  ends_at: clearable(instantWithoutBareDate('last_day')),
  first_day: clearable(day).describe("The first day with slots, as YYYY-MM-DD in the schedule's zone"),
  last_day: clearable(day).describe("The last day with slots, as YYYY-MM-DD in the schedule's zone"),
};

export type ScheduleBody = z.output<z.ZodObject<typeof SCHEDULE_FIELDS>>;
type Given = CamelCased<ScheduleBody>;

/** The fields as a schedule stores them. `enabled` and `preset` are only other ways to give two of them. */
export type ScheduleFields = { [Name in Exclude<keyof Given, 'enabled' | 'preset'>]: NonNullable<Given[Name]> };

/** Turns a body into changes. An empty string means "unchanged" in Vela's API, so it takes null to clear a field. */
export function toChanges(body: ScheduleBody): Partial<ScheduleFields> {
  const { enabled, entry, entries, preset, every, at, ...fields } = camelCased(body);
  return {
    ...Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [name, asksToClear(name, value) ? clearedValue(name) : value]),
    ),
    ...timeChanges({ entry, entries, preset, every, at }),
    ...branchChanges(body),
    // `enabled` wins, because a client that sends both is echoing the `active` that it read and has set `enabled`.
    ...(enabled !== undefined && { active: enabled }),
  };
}

/** People who give both `every` and `at` usually mean this. */
export const TIME_IN_EVERY = 'a time of day goes inside every, as in "14d at 09:00"';

/** The fields that say when a schedule fires exclude each other, so the one that is given clears the rest. */
function timeChanges({ entry, entries = [], preset, every, at }: ScheduleBody): Partial<ScheduleFields> {
  // The API shows the first of `entries` as `entry`, so those two agree.
  const given = { entry: entry !== entries[0] && entry, entries: entries.length > 0, preset, every, at };
  const [first, second] = Object.entries(given).flatMap(([name, value]) => (value ? [name] : []));
  if (first === 'entry' && second === 'preset') throw new InvalidInput('give either an entry or a preset');
  if (first === 'every' && second === 'at') throw new InvalidInput(`give either every or at; ${TIME_IN_EVERY}`);
  if (second) throw new InvalidInput(`give either ${first} or ${second}`);
  if (!first) return {};
  return {
    entry: preset ? PRESETS[preset] : (entries[0] ?? entry ?? ''),
    entries: entries.length > 1 ? entries : undefined,
    every: every || undefined,
    at: at || undefined,
  };
}

function branchChanges({ branch, branches }: ScheduleBody): Partial<ScheduleFields> {
  if (branch && branches?.length) throw new InvalidInput('give either branch or branches');
  if (branch) return { branches: undefined };
  return branches?.length ? { branch: '' } : {};
}

/** Giving one of these changes other fields too. */
const FIELDS_WITH_EFFECTS = ['entry', 'entries', 'every', 'at', 'branch', 'branches'] as const;

/**
 * Leaves out the fields that only repeat what the API shows. Clients send back what they have read, and one that knows
 * only `entry` would otherwise reduce a schedule's entries to the first.
 */
export function withoutEchoes(
  body: ScheduleBody,
  shown: Record<(typeof FIELDS_WITH_EFFECTS)[number], unknown>,
): ScheduleBody {
  const echoes: string[] = FIELDS_WITH_EFFECTS.filter((field) => isDeepStrictEqual(body[field], shown[field]));
  return Object.fromEntries(Object.entries(body).filter(([field]) => !echoes.includes(field)));
}

/** Throws if a schedule's dates are in the wrong order. */
export function checkDates({ startsAt, endsAt, firstDay, lastDay }: Partial<ScheduleFields>): void {
  if ((startsAt ?? 0) > (endsAt ?? Infinity)) throw new InvalidInput('ends_at: is before starts_at');
  if (firstDay && lastDay && firstDay > lastDay) throw new InvalidInput('last_day: is before first_day');
}

/** What the API shows for each of these fields when it is unset. Like null, that value clears the field. */
const SHOWN_IF_UNSET: Partial<Record<string, unknown>> = {
  startsAt: 0,
  endsAt: 0,
  pausedUntil: 0,
  retries: 0,
  retryDelay: 0,
  expectSuccessWithin: 0,
  inputs: '{}',
  badge: false,
  branches: [],
  except: [],
} satisfies Partial<ScheduleFields>;

function asksToClear(name: string, value: unknown): boolean {
  return value === null || (name in SHOWN_IF_UNSET && isDeepStrictEqual(value, SHOWN_IF_UNSET[name]));
}

/** A schedule always stores a timezone and a branch, which are empty when unset. Other fields are removed. */
function clearedValue(name: string): '' | undefined {
  return name === 'timezone' || name === 'branch' ? '' : undefined;
}
