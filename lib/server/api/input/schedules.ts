/** The fields that a request may set on a schedule, and their translation into `ScheduleChanges`. */
import { z } from 'zod';
import { SECOND } from '../../../base/clock.ts';
import { parseDuration } from '../../../base/duration.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { CATCH_UPS, MAX_JITTER, OVERLAPS, PRESETS } from '../../../formats/schedule-controls.ts';
import type { ScheduleChanges } from '../../../scheduling/registration/save-schedule.ts';
import { scheduleShape } from '../shapes.ts';
import { branchName, instant, repoPath, workflowInputs } from './fields.ts';
import { camelCased, clearable, optional } from './read.ts';

const jitter = z
  .union([z.int(), z.string()])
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

export const SCHEDULE_FIELDS = {
  name: optional(z.string().trim()),
  entry: optional(z.string().trim().max(1000)),
  preset: optional(z.enum(['daily', 'weekly', 'monthly'])).describe(
    'In place of an entry: at 02:00, on Mondays, on the 1st',
  ),
  timezone: clearable(z.string().trim().max(100)),
  branch: clearable(branchName).describe('A branch or a tag'),
  workflow: optional(repoPath),
  target: optional(scheduleShape.shape.target),
  inputs: clearable(workflowInputs.transform((inputs) => JSON.stringify(inputs))),
  active: optional(z.boolean()),
  enabled: optional(z.boolean()).describe('Another name for active'),
  pause_note: clearable(z.string().trim().max(500)),
  overlap: clearable(z.enum(OVERLAPS)),
  catch_up: clearable(z.enum(CATCH_UPS)),
  jitter: clearable(jitter).describe('Seconds, or a duration such as 10m'),
  skip_unchanged: clearable(z.boolean()),
  pause_after_failures: clearable(z.int().min(0).max(1000)),
  starts_at: clearable(instantWithoutBareDate('first_day')),
  ends_at: clearable(instantWithoutBareDate('last_day')),
  first_day: clearable(day).describe("The first day with slots, as YYYY-MM-DD in the schedule's zone"),
  last_day: clearable(day).describe("The last day with slots, as YYYY-MM-DD in the schedule's zone"),
};

/** Turns a body into changes. An empty string means "unchanged" in Vela's API, so it takes null to clear a field. */
export function toChanges(body: z.output<z.ZodObject<typeof SCHEDULE_FIELDS>>): ScheduleChanges {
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

/** Besides null, the value that the API shows for an unset field clears it: 0 for a time, and `{}` for inputs. */
function asksToClear(name: string, value: unknown): boolean {
  return value === null || (value === 0 && name.endsWith('At')) || (name === 'inputs' && value === '{}');
}

/** A schedule always stores a timezone and a branch, which are empty when unset. Other fields are removed. */
function clearedValue(name: string): '' | undefined {
  return name === 'timezone' || name === 'branch' ? '' : undefined;
}
