import { z } from 'zod';
import { describeCron } from '../../../formats/cron/describe.ts';
import { minIntervalError } from '../../../formats/cron/interval.ts';
import { whyNoScheduledRuns } from '../../../tenants/repos/runnable.ts';
import { readEntry } from '../../../scheduling/schedules/check-entry.ts';
import { BUCKET, forecast } from '../../../scheduling/schedules/forecast.ts';
import type { Schedule } from '../../../scheduling/schedules/schedule.ts';
import { seconds } from '../present/common.ts';
import { defineRoute, type Call } from '../router.ts';
import { forecastShape, previewShape } from '../shapes.ts';
import { visibleAmong, visibleSchedules } from '../visible.ts';

const PREVIEWED_SLOTS = 5;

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
    summary: 'Says what a cron entry means and when it would fire, and saves nothing',
    access: 'any-caller',
    query: z.object({
      entry: z.string().trim().max(1000),
      timezone: z.string().trim().max(100).default(''),
      seed: z.coerce.number().int().min(0).default(0).describe("The schedule's id, which decides what H stands for"),
    }),
    reply: previewShape,
    handle({ context: { clock, settings }, query }) {
      const cron = readEntry({ ...query, id: query.seed });
      const next: number[] = [];
      for (
        let slot = cron.next(clock.now());
        slot !== undefined && next.length < PREVIEWED_SLOTS;
        slot = cron.next(slot)
      ) {
        next.push(seconds(slot));
      }
      return {
        next,
        description: describeCron(cron),
        timezone: cron.timezone,
        warnings: [...cron.warnings],
        refusal: minIntervalError(cron, settings.minInterval) ?? '',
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
