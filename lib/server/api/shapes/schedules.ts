import { z } from 'zod';
import { CATCH_UPS, OVERLAPS } from '../../../formats/schedule-controls.ts';
import { SOURCES, TARGETS } from '../../../formats/schedule-fields.ts';
import { authorship, status, time } from './common.ts';
import { retryShape } from './retries.ts';
import { repoShape } from './repos.ts';

export const scheduleShape = z.object({
  id: z.int(),
  repo: repoShape,
  name: z.string(),
  entry: z.string().describe('The cron entry, or the first of several; empty with every or at'),
  entries: z.array(z.string()).describe('All its cron entries'),
  every: z.string().describe('An interval such as 14d; empty if unset'),
  anchor: z.int().describe('The first slot of an interval that has neither first_day nor starts_at; otherwise 0'),
  at: z.string().describe("The time of a single run, in the schedule's zone; empty if unset"),
  description: z.string().describe('The entry in English'),
  timezone: z.string().describe('Overrides the zone in the entry; empty if unset'),
  branch: z.string().describe('A branch or a tag; empty with branches'),
  branches: z.array(z.string()).describe('Names and patterns of branches; empty if unset'),
  workflow: z.string(),
  inputs: z.record(z.string(), z.unknown()),
  active: z.boolean(),
  target: z.enum(TARGETS),
  pipeline_schedule: z.int().nullable().describe('The GitLab pipeline schedule that it plays, if any'),
  source: z.enum(SOURCES),
  pause_note: z.string(),
  paused_until: time.describe('When its pause ends; 0 if it has no end, or is not paused'),
  overlap: z.enum(OVERLAPS),
  catch_up: z.enum(CATCH_UPS),
  jitter: z.int().describe('Seconds'),
  jitter_offset: z
    .int()
    .describe('Seconds by which this schedule fires after its slots, unless they are closer than that'),
  skip_unchanged: z.boolean(),
  pause_after_failures: z.int().describe('0 for never'),
  failures: z.int().describe('In a row'),
  retries: z.int().describe("How often a failed build's failed jobs are run again"),
  retry_delay: z.int().describe('Seconds'),
  expect_success_within: z.int().describe('Seconds; 0 if unset'),
  alerts: z.array(z.string()).nullable().describe('The destinations for its alerts; null for all that cover its repo'),
  except: z.array(z.string()).describe('Dates, ranges of dates and names of calendars'),
  badge: z.boolean(),
  badge_url: z.string().describe('The status badge, which needs no token; empty while it is off'),
  starts_at: time,
  ends_at: time,
  first_day: z.string().describe("YYYY-MM-DD, in the schedule's zone; empty if unset"),
  last_day: z.string().describe("YYYY-MM-DD, in the schedule's zone; empty if unset"),
  ...authorship,
  next_run: time.describe(
    'The next slot that is not excepted, after paused_until; also shown during a pause with no end',
  ),
  ended: z.boolean().describe('Its dates leave it no slot from now on'),
  scheduled_at: time.describe('When a slot was last acted on'),
  last_run_id: z.int().describe('0 if it has started none'),
  run_count: z.int(),
  error: z.string().describe('Why the last slot started no run; emptied by the next that does'),
  warnings: z
    .array(z.string())
    .describe('What will probably go wrong. Its branch, workflow and inputs are checked when it is saved'),
});

export const fireShape = z.object({
  scheduled_for: time,
  branch: z.string().describe('Set if the record is about one of the branches of a schedule with branches'),
  outcome: z.enum(['pending', 'waiting', 'started', 'forwarded', 'skipped', 'missed', 'failed', 'unknown']),
  reason: z.string(),
  run_id: z.int().nullable(),
  run_status: status.nullable().describe('How that run, or the forwarded build, ended; null until it has'),
  attempt: z.int().describe('The latest attempt of that run or build; 1 until it is run again'),
  ...retryShape.shape,
  backfill: z.boolean(),
  link: z.string().describe('The page of a forwarded build, if its host said'),
  count: z.int().describe('How many slots the record stands for; above 1 after an outage'),
  until: time.describe('The last of those slots'),
  late_ms: z.int().nullable(),
  duration_ms: z
    .int()
    .nullable()
    .describe('How long a forwarded build ran; null until it has ended, or if it never started'),
});

export const listedScheduleShape = scheduleShape.extend({
  recent: z.array(fireShape).optional().describe('Its latest fires, newest first, if they were asked for'),
});

export const forecastShape = z.object({
  from: time.describe('The start of the first bucket'),
  bucket: z.int().describe('Seconds'),
  counts: z.array(z.int()).describe('The fires in each bucket, with their jitter'),
  truncated: z.boolean().describe('There were too many to count them all'),
});

export const previewShape = z.object({
  next: z.array(time),
  description: z.string(),
  timezone: z.string().describe('The zone that applies'),
  warnings: z.array(z.string()),
  refusal: z
    .string()
    .describe('Why a save would be refused: the minimum interval, or a past time. Empty if it would not'),
});

export const forwardShape = fireShape.pick({ outcome: true, reason: true, link: true }).extend({
  builds: z
    .array(fireShape.pick({ branch: true, outcome: true, reason: true, run_id: true, link: true }))
    .optional()
    .describe('For a schedule with branches. The outcome is then that of the first, and the reason names any left out'),
});

export const backfillShape = z.object({
  scheduled_for: time,
  branch: z.string().describe('Set if the record is about one of the branches of a schedule with branches'),
  action: z.enum(['run', 'keep']),
  outcome: z.string().describe('Of its fire before the backfill; empty if it had none of its own'),
  reason: z.string().describe("Set if the slot is kept because of the schedule's except"),
});

export type ScheduleJson = z.output<typeof scheduleShape>;
export type ListedScheduleJson = z.output<typeof listedScheduleShape>;
export type ForecastJson = z.output<typeof forecastShape>;
export type PreviewJson = z.output<typeof previewShape>;
export type FireJson = z.output<typeof fireShape>;
export type ForwardJson = z.output<typeof forwardShape>;
export type BackfillJson = z.output<typeof backfillShape>;
