import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import { nextSlots } from '../../../formats/cron/slot-source.ts';
import { SCHEDULE_FIELDS, toChanges } from '../../../formats/schedule-fields.ts';
import { describeRecurrence } from '../../../formats/times/describe.ts';
import { spacingError } from '../../../formats/times/min-interval.ts';
import { whyNoScheduledRuns } from '../../../tenants/repos/runnable.ts';
import { anchorToStore } from '../../../scheduling/schedules/anchor.ts';
import { pastTimeError, readRecurrence } from '../../../scheduling/schedules/check-entry.ts';
import { BUCKET, forecast } from '../../../scheduling/schedules/forecast.ts';
import type { Schedule } from '../../../scheduling/schedules/schedule.ts';
import { createTimetable, type Times } from '../../../scheduling/schedules/timetable.ts';
import { seconds } from '../present/common.ts';
import { defineRoute, type Call } from '../router.ts';
import { forecastShape, previewShape } from '../shapes.ts';
import { visibleAmong, visibleSchedules } from '../visible.ts';

const PREVIEWED_SLOTS = 5;

/** A query holds only text, so these turn it into what the field of a body takes. */
const splitLines = (text: unknown): unknown => (typeof text === 'string' ? text.trim().split(/\s*[\r\n]\s*/) : text);
const digitsToNumber = (text: unknown): unknown => (/^\d+$/.test(String(text)) ? Number(text) : text);

const previewQuery = z.object({
  entry: SCHEDULE_FIELDS.entry,
  entries: z
    .preprocess(splitLines, SCHEDULE_FIELDS.entries)
    .optional()
    .describe('Several cron entries, one on each line'),
  every: SCHEDULE_FIELDS.every,
  at: SCHEDULE_FIELDS.at,
  timezone: SCHEDULE_FIELDS.timezone,
  first_day: SCHEDULE_FIELDS.first_day,
  last_day: SCHEDULE_FIELDS.last_day,
  starts_at: z.preprocess(digitsToNumber, SCHEDULE_FIELDS.starts_at).optional(),
  ends_at: z.preprocess(digitsToNumber, SCHEDULE_FIELDS.ends_at).optional(),
  seed: z.coerce.number().int().min(0).default(0).describe("The schedule's id, which decides what H stands for"),
});

export const PREVIEW_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/forecast',
    summary: 'Counts the fires of the next 24 hours, for the schedules that the caller may see',
    access: 'any-caller',
    reply: forecastShape,
    async handle(call) {
      const { from, counts, truncated } = await forecast(activeSchedules(call), call.context.clock.now());
      return { from: seconds(from), bucket: seconds(BUCKET), counts, truncated };
    },
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/preview',
    summary: 'Says what a cron entry, an interval or a time means and when it would fire, and saves nothing',
    access: 'any-caller',
    query: previewQuery,
    reply: previewShape,
    handle({ context: { clock, settings }, query: { seed, ...fields } }) {
      const now = clock.now();
      const { entry, timezone = '', ...others } = toChanges(fields);
      if (entry === undefined) throw new InvalidInput('entry: is required, unless entries, every or at is given');
      const times: Times = { ...others, id: seed, entry, timezone };
      times.anchor = anchorToStore(times, undefined, now);
      const recurrence = readRecurrence(times);
      return {
        next: nextSlots(createTimetable(times), now, PREVIEWED_SLOTS).map(seconds),
        description: describeRecurrence(recurrence),
        timezone: recurrence.timezone,
        warnings: [...recurrence.warnings],
        refusal: spacingError(recurrence, settings.minInterval) ?? pastTimeError(recurrence, now) ?? '',
      };
    },
  }),
];

/** Yields the visible schedules that will start builds, in batches. `read` is the size of a batch before filtering. */
async function* activeSchedules(
  call: Pick<Call, 'context' | 'caller'>,
): AsyncGenerator<{ read: number; schedules: Schedule[] }> {
  for await (const batch of (await visibleSchedules(call)).read(undefined)) {
    const active = batch.filter((schedule) => schedule.active);
    const repos = await visibleAmong(
      call,
      active.map(({ repoId }) => repoId),
    );
    const runnableRepoIds = new Set(
      repos.filter((repo) => !whyNoScheduledRuns(repo, call.context.settings)).map(({ id }) => id),
    );
    yield { read: batch.length, schedules: active.filter(({ repoId }) => runnableRepoIds.has(repoId)) };
  }
}
