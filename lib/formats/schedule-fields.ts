/** The fields that a request or the schedules file may set on a schedule, and their translation into changes. */
import { z } from 'zod';
import { SECOND } from '../base/clock.ts';
import { parseDuration } from '../base/duration.ts';
import { InvalidInput } from '../base/errors.ts';
import {
  branchName,
  camelCased,
  clearable,
  instant,
  optional,
  repoPath,
  workflowInputs,
  type CamelCased,
} from './fields.ts';
import { CATCH_UPS, MAX_JITTER, OVERLAPS, PRESETS } from './schedule-controls.ts';

export const TARGETS = ['runners', 'host'] as const;
/** Where a schedule is defined: through the API, by `on.schedule` in a workflow file, or in the schedules file. */
export const SOURCES = ['api', 'workflow', 'file'] as const;

const jitter = z
  .union([z.int(), z.string()], 'expected seconds or a duration such as 10m')
  .transform((value) => (typeof value === 'number' ? value * SECOND : (parseDuration(value) ?? -1)))
  .refine((value) => value >= 0 && value <= MAX_JITTER, 'expected seconds or a duration such as 10m, up to 24h');

const day = z
  .string()
  .trim()
  .pipe(z.iso.date('expected a real date as YYYY-MM-DD, such as 2027-01-05'))
  .refine((date) => date >= '1970', 'expected a date from 1970 on');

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
  entry: optional(z.string().trim().max(1000)).describe('A cron entry, such as 30 2 * * MON-FRI'),
  preset: optional(z.enum(['daily', 'weekly', 'monthly'])).describe(
    'In place of an entry: at 02:00, on Mondays, on the 1st',
  ),
  timezone: clearable(z.string().trim().max(100)).describe('The zone of the entry, such as Europe/Berlin'),
  branch: clearable(branchName).describe('A branch or a tag'),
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
  overlap: clearable(z.enum(OVERLAPS)).describe('What a slot does while the previous build is unfinished'),
  catch_up: clearable(z.enum(CATCH_UPS)).describe('Which of the slots missed in an outage still fire'),
  jitter: clearable(jitter).describe('Seconds, or a duration such as 10m'),
  skip_unchanged: clearable(z.boolean()).describe('Skips a slot if its commit has already built successfully'),
  pause_after_failures: clearable(z.int().min(0).max(1000)).describe(
    'Pauses it after this many failures in a row; 0 for never',
  ),
  starts_at: clearable(instantWithoutBareDate('first_day')),
  ends_at: clearable(instantWithoutBareDate('last_day')),
  first_day: clearable(day).describe("The first day with slots, as YYYY-MM-DD in the schedule's zone"),
  last_day: clearable(day).describe("The last day with slots, as YYYY-MM-DD in the schedule's zone"),
};

type Given = CamelCased<z.output<z.ZodObject<typeof SCHEDULE_FIELDS>>>;

/** The fields as a schedule stores them. `enabled` and `preset` are only other ways to give two of them. */
export type ScheduleFields = { [Name in Exclude<keyof Given, 'enabled' | 'preset'>]: NonNullable<Given[Name]> };

/** Turns a body into changes. An empty string means "unchanged" in Vela's API, so it takes null to clear a field. */
export function toChanges(body: z.output<z.ZodObject<typeof SCHEDULE_FIELDS>>): Partial<ScheduleFields> {
  const { enabled, preset, ...fields } = camelCased(body);
  if (preset && fields.entry) throw new InvalidInput('give either an entry or a preset');
  return {
    ...Object.fromEntries(
      Object.entries(fields).map(([name, value]) => [name, asksToClear(name, value) ? clearedValue(name) : value]),
    ),
    ...(preset && { entry: PRESETS[preset] }),
    // `enabled` wins, because a client that sends both is echoing the `active` that it read and has set `enabled`.
    ...(enabled !== undefined && { active: enabled }),
  };
}

/** Throws if a schedule's dates are in the wrong order. */
export function checkDates({ startsAt, endsAt, firstDay, lastDay }: Partial<ScheduleFields>): void {
  if ((startsAt ?? 0) > (endsAt ?? Infinity)) throw new InvalidInput('ends_at: is before starts_at');
  if (firstDay && lastDay && firstDay > lastDay) throw new InvalidInput('last_day: is before first_day');
}

/** Besides null, the value that the API shows for an unset field clears it: 0 for a time, and `{}` for inputs. */
function asksToClear(name: string, value: unknown): boolean {
  return value === null || (value === 0 && name.endsWith('At')) || (name === 'inputs' && value === '{}');
}

/** A schedule always stores a timezone and a branch, which are empty when unset. Other fields are removed. */
function clearedValue(name: string): '' | undefined {
  return name === 'timezone' || name === 'branch' ? '' : undefined;
}
