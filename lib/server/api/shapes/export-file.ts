/** The format of `belfry export`. Its fields are those of the requests that make repos and schedules. */
import { z } from 'zod';
import { SOURCES } from '../../../formats/schedule-fields.ts';
import { calendarEventShape } from './calendars.ts';

export const EXPORT_FORMAT = 1;

const exportedSchedule = z.strictObject({
  source: z.enum(SOURCES),
  name: z.string(),
  entry: z.string(),
  entries: z.array(z.string()).optional(),
  every: z.string().optional(),
  at: z.string().optional(),
  timezone: z.string(),
  branch: z.string(),
  branches: z.array(z.string()).optional(),
  workflow: z.string(),
  target: z.string(),
  pipeline_schedule: z.int().optional(),
  active: z.boolean(),
  inputs: z.record(z.string(), z.unknown()),
  pause_note: z.string().optional(),
  paused_until: z.int().optional(),
  overlap: z.string().optional(),
  catch_up: z.string().optional(),
  jitter: z.int().optional(),
  skip_unchanged: z.boolean().optional(),
  pause_after_failures: z.int().optional(),
  retries: z.int().optional(),
  retry_delay: z.int().optional(),
  expect_success_within: z.int().optional(),
  alerts: z.array(z.string()).optional(),
  except: z.array(z.string()).optional(),
  badge: z.boolean().optional(),
  starts_at: z.int().optional(),
  ends_at: z.int().optional(),
  first_day: z.string().optional(),
  last_day: z.string().optional(),
});

export const exportedRepo = z.strictObject({
  org: z.string(),
  name: z.string(),
  host: z.string(),
  path: z.string(),
  url: z.string().optional(),
  branch: z.string().optional(),
  active: z.boolean(),
  run_workflows: z.boolean(),
  fork_pull_requests: z.boolean(),
  host_token: z.enum(['read', 'write']).optional(),
  build_limit: z.int().optional(),
  monthly_limit: z.int().optional(),
  schedule_limit: z.int().optional(),
  schedules: z.array(exportedSchedule),
});

const exportedCalendar = z.strictObject({
  org: z.string(),
  name: z.string(),
  horizon: z.string().optional(),
  events: z.array(calendarEventShape),
});

export const exportFile = z.strictObject({
  belfry_export: z.literal(EXPORT_FORMAT, `expected ${EXPORT_FORMAT}; this is no export, or one of a newer Belfry`),
  calendars: z.array(exportedCalendar).optional(),
  repos: z.array(exportedRepo),
});

export type ExportFile = z.output<typeof exportFile>;
export type ExportedCalendar = z.output<typeof exportedCalendar>;
export type ExportedRepo = z.output<typeof exportedRepo>;
