import { z } from 'zod';
import { MINUTE } from '../../../base/clock.ts';
import { lastDays, readHistory, type Summary } from '../../../scheduling/fires/history.ts';
import { getSchedule } from '../../../scheduling/schedules/store.ts';
import { seconds } from '../present/common.ts';
import { defineRoute, type Call } from '../router.ts';
import { historyShape, type HistoryJson, type SummaryJson } from '../shapes/history.ts';
import { visibleAmong, visibleSchedules } from '../visible.ts';

const wholeNumber = z.coerce.number('expected a whole number').int('expected a whole number');

const historyQuery = z.object({
  days: wholeNumber.min(1).max(90).default(7).describe('A bucket is an hour up to 2, six hours up to 14, then a day'),
  utc_offset: wholeNumber
    .min(-840)
    .max(840)
    .default(0)
    .describe('Minutes ahead of UTC of the zone in which the buckets start on the hour, or at midnight'),
});

type HistoryCall = Pick<Call<string, unknown, z.output<typeof historyQuery>>, 'context' | 'caller' | 'query'>;

export const HISTORY_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/history',
    summary: 'Sums up outcomes and lateness over time, for the schedules that the caller may see',
    access: 'any-caller',
    query: historyQuery,
    reply: historyShape,
    handle: (call) => presentHistory(call, visibleIds(call)),
  }),
  defineRoute({
    method: 'GET',
    path: '/api/v1/schedules/{org}/{repo}/{name}/history',
    summary: "Sums up a schedule's outcomes and lateness over time",
    query: historyQuery,
    reply: historyShape,
    async handle(call) {
      const { id } = await getSchedule(call.context, call.repo, call.params.name);
      return presentHistory(call, [{ read: 1, ids: [id] }]);
    },
  }),
];

async function* visibleIds(call: HistoryCall): AsyncGenerator<{ read: number; ids: number[] }> {
  for await (const batch of (await visibleSchedules(call)).read(undefined)) {
    const repos = await visibleAmong(
      call,
      batch.map(({ repoId }) => repoId),
    );
    const repoIds = new Set(repos.map(({ id }) => id));
    yield { read: batch.length, ids: batch.filter(({ repoId }) => repoIds.has(repoId)).map(({ id }) => id) };
  }
}

async function presentHistory(
  { context, query }: HistoryCall,
  batches: Parameters<typeof readHistory>[1],
): Promise<HistoryJson> {
  const period = lastDays(query.days, context.clock.now(), query.utc_offset * MINUTE);
  const { buckets, total, truncated } = await readHistory(context.table, batches, period);
  return {
    from: seconds(period.from),
    bucket: seconds(period.bucket),
    buckets: buckets.map(presentSummary),
    total: presentSummary(total),
    truncated,
  };
}

function presentSummary({ results, late }: Summary): SummaryJson {
  return { results, late: late ? { median_ms: late.median, p95_ms: late.p95, worst_ms: late.worst } : null };
}
