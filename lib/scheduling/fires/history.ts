/**
 * Sums up past fires by time, for a chart. It reads the fires themselves: a running total would be one more write on
 * every fire's path, and one item that all of them write.
 */
import pMap from 'p-map';
import { DAY, HOUR } from '../../base/clock.ts';
import { sortableNumber, type Table } from '../../platform/aws/table.ts';
import { fireKey } from '../../platform/keys.ts';
import { isShown, type Fire } from './fire.ts';

export const HISTORY_LIMITS = { schedules: 2000, fires: 25_000 };

const PAGE_SIZE = 500;
const CONCURRENCY = 10;

/** `count` buckets of `bucket` milliseconds each, the first of which starts at `from`. */
export interface Period {
  from: number;
  bucket: number;
  count: number;
}

export interface Summary {
  /** Slots by how their build ended, or by their fire's outcome where there is no such result. */
  results: Record<string, number>;
  /** Missing if no build's lateness is known. */
  late?: { median: number; p95: number; worst: number };
}

export interface History {
  buckets: Summary[];
  total: Summary;
  /** A limit was reached, so some fires are not counted. */
  truncated: boolean;
}

/** The period whose last bucket holds the present. Its days start at midnight in a zone `utcOffset` ahead of UTC. */
export function lastDays(days: number, now: number, utcOffset: number): Period {
  const bucket = bucketFor(days);
  const count = (days * DAY) / bucket;
  return { from: now - ((now + utcOffset) % bucket) - (count - 1) * bucket, bucket, count };
}

function bucketFor(days: number): number {
  if (days <= 2) return HOUR;
  return days <= 14 ? 6 * HOUR : DAY;
}

/** `read` is how many items were read to find a batch's schedules. The limit applies to it, since reading is the cost. */
export async function readHistory(
  table: Table,
  batches: AsyncIterable<{ read: number; ids: number[] }> | { read: number; ids: number[] }[],
  period: Period,
  limits = HISTORY_LIMITS,
): Promise<History> {
  const fires: Fire[] = [];
  let truncated = false;
  const collect = async (id: number): Promise<void> => {
    if (truncated) return;
    for await (const page of firesOfPeriod(table, id, period)) {
      const room = limits.fires - fires.length;
      fires.push(...page.slice(0, room));
      truncated ||= page.length > room;
      if (truncated) return;
    }
  };
  let schedulesRead = 0;
  for await (const { read, ids } of batches) {
    truncated ||= read > 0 && schedulesRead >= limits.schedules;
    if (truncated) break;
    schedulesRead += read;
    await pMap(ids, collect, { concurrency: CONCURRENCY });
  }
  const { from, bucket, count } = period;
  return {
    buckets: Array.from({ length: count }, (_, index) => summarize(fires, from + index * bucket, bucket)),
    total: summarize(fires, from, count * bucket),
    truncated,
  };
}

/** Yields the newest first, so that a limit cuts off the oldest. */
async function* firesOfPeriod(table: Table, id: number, { from }: Period): AsyncGenerator<Fire[]> {
  const query = { partition: fireKey(id, from).pk, values: { from: sortableNumber(from) }, descending: true };
  for await (const page of table.pages<Fire>({ ...query, range: '#sk >= :from', pageSize: PAGE_SIZE }))
    yield page.filter(isShown);
  // The summary of an outage is stored under its first slot, which may lie before the period.
  const earlier = await table.query<Fire>({ ...query, range: '#sk < :from' }, 1);
  yield earlier.filter(({ until = 0 }) => until >= from);
}

function summarize(fires: Fire[], from: number, length: number): Summary {
  const results: Summary['results'] = {};
  const lateness: number[] = [];
  for (const fire of fires) {
    const slots = slotsBefore(fire, from + length) - slotsBefore(fire, from);
    if (slots === 0) continue;
    const result = fire.runStatus ?? fire.outcome;
    results[result] = (results[result] ?? 0) + slots;
    // A backfill is late on purpose.
    if (fire.lateMs !== undefined && !fire.backfill) lateness.push(fire.lateMs);
  }
  if (lateness.length === 0) return { results };
  lateness.sort((one, other) => one - other);
  const percentile = (percent: number): number => lateness[Math.ceil((percent * lateness.length) / 100) - 1] ?? 0;
  return { results, late: { median: percentile(50), p95: percentile(95), worst: percentile(100) } };
}

/** An outage's summary names only its first and last slot, so the others are taken to be evenly spaced. */
function slotsBefore({ slot, until = slot, count = 1 }: Fire, time: number): number {
  if (time <= slot) return 0;
  if (time > until) return count;
  return Math.ceil(((time - slot) * (count - 1)) / (until - slot));
}
