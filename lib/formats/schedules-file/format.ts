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
export const ENTRY_FIELDS = ['entry', 'cron', 'entries', 'preset', 'every', 'at'] as const;

/** In the file, a list under one of these stands for `entries`. */
export const ENTRY_OR_LIST = ['entry', 'cron'];

/** In the file, one value under one of these stands for a list of one. */
export const LIST_FIELDS = ['entries', 'branches', 'except', 'alerts'];
