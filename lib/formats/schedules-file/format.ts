/** What the schedules file is called, and what it may hold. */
import { z } from 'zod';
import { SCHEDULE_FIELDS } from '../schedule-fields.ts';

export const SCHEDULES_FILE = '.belfry/schedules.yml';
export const MAX_FILE_SCHEDULES = 200;

/** One schedule. It has the API's fields, except that its key is its name. */
export const fileScheduleSchema = z
  .strictObject({ ...SCHEDULE_FIELDS, cron: SCHEDULE_FIELDS.entry.describe('Another name for entry') })
  .omit({ name: true });

/** Each schedule needs exactly one of these. */
export const ENTRY_FIELDS = ['entry', 'cron', 'preset'] as const;

/** Keys that people may expect to work, and what to do instead. */
export const UNSUPPORTED_FIELDS = new Map([
  ['name', "A schedule's key is its name."],
  ['entries', 'Give each entry a schedule of its own.'],
  ['every', 'Give a cron entry.'],
  ['at', 'Give a cron entry, with first_day and last_day.'],
  ['branches', 'Give each branch a schedule of its own, with "branch".'],
  ['except', 'Pause the schedule on those days.'],
  ['paused_until', 'Use first_day or starts_at.'],
  ['retries', 'Remove it.'],
  ['retry_delay', 'Remove it.'],
  ['expect_success_within', 'Remove it.'],
]);
