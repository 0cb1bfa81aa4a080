/** The tick runs once a minute and reads the due index. It starts no build itself: it only sends messages to workers. */
import { range } from '../../base/collections.ts';
import { Unavailable } from '../../base/errors.ts';
import { hasRoomForShardTick } from '../../platform/aws/concurrency.ts';
import type { Outgoing } from '../../platform/aws/queues.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { DUE_SHARDS, duePartition } from '../../platform/indexes.ts';
import { parseKey } from '../../platform/keys.ts';
import type { Timing } from '../schedules/schedule.ts';
import { LOOK_AHEAD } from '../schedules/timetable.ts';
import { advanceSchedules } from './advance.ts';

/** The most items in memory for a shard. A shard that fills a page gets an invocation of its own. */
const PAGE_SIZE = 250;

/** One pass over the items of a kind that are due by `until`. */
interface Scan<T> {
  kind: 'schedule' | 'deadline';
  until: number;
  /** Returns the number of items that failed. */
  handlePage: (context: Context, page: T[]) => Promise<number>;
}

/** Queues the slots that are about to come, and sweeps: sends a message for everything that is past its deadline. */
export async function tick(context: Context): Promise<void> {
  const handOverIfFull = hasRoomForShardTick(context.settings.lambdaConcurrency);
  await settleAll(range(DUE_SHARDS).map((shard) => tickShard(context, shard, { handOverIfFull })));
}

/**
 * Does the tick's work for one shard. With `handOverIfFull`, a busy shard is sent to the shard queue, whose consumer
 * calls this again to work through all of it. If time runs out, the next tick continues from the stored cursors.
 */
export async function tickShard(context: Context, shard: number, options = { handOverIfFull: false }): Promise<void> {
  const { clock } = context;
  await settleAll([
    scanDue(context, shard, { kind: 'schedule', until: clock.now() + LOOK_AHEAD, handlePage: queueSlots }, options),
    scanDue(context, shard, { kind: 'deadline', until: clock.now(), handlePage: queueDeadlines }, options),
  ]);
}

function queueSlots(context: Context, page: (Key & { timing: Timing })[]): Promise<number> {
  const timings = page.map(({ timing }) => timing);
  return advanceSchedules(context, timings);
}

/** Alerts go straight to their own queue, so that they neither delay builds nor wait for workers that are in trouble. */
async function queueDeadlines({ queues }: Context, page: Key[]): Promise<number> {
  const builds: Outgoing[] = [];
  const alerts: Outgoing[] = [];
  for (const { pk, sk } of page) {
    const item = parseKey({ pk, sk });
    if (item.kind === 'alert' || item.kind === 'outbox') alerts.push({ message: item });
    else builds.push({ message: { kind: 'deadline', pk, sk } });
  }
  const unsent = await Promise.all([queues.sendAll('builds', builds), queues.sendAll('alerts', alerts)]);
  return unsent.flat().length;
}

async function scanDue<T extends Key>(
  context: Context,
  shard: number,
  { kind, until, handlePage }: Scan<T>,
  { handOverIfFull }: { handOverIfFull: boolean },
): Promise<void> {
  const { table, queues } = context;
  const due = { index: 'due', partition: duePartition(kind, shard), range: '#dueAt <= :until' } as const;
  let failures = 0;
  for await (const page of table.pages<T>({ ...due, values: { until }, pageSize: PAGE_SIZE })) {
    if (handOverIfFull && page.length === PAGE_SIZE) return queues.send('shards', { kind: 'shard', shard });
    failures += await handlePage(context, page);
  }
  if (failures > 0) throw new Unavailable(`${failures} item(s) of ${due.partition} are left for the next tick`);
}

/** Like `Promise.all`, but lets all the work end before it throws, because Lambda freezes what still runs at the reply. */
async function settleAll(work: Promise<void>[]): Promise<void> {
  const results = await Promise.allSettled(work);
  const failed = results.find((result) => result.status === 'rejected');
  if (failed) throw failed.reason;
}
