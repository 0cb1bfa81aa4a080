import { range } from '../../base/collections.ts';
import { Unavailable } from '../../base/errors.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { DUE_SHARDS, duePartition } from '../../platform/indexes.ts';
import type { Timing } from '../schedules/schedule.ts';
import { LOOK_AHEAD } from '../schedules/timetable.ts';
import { advanceSchedules } from './advance.ts';

/** The most items in memory for a shard. A shard that fills a page gets an invocation of its own. */
const PAGE_SIZE = 250;

/** Once a minute: queues the slots that are about to come, and wakes whatever is past its deadline. */
export async function tick(context: Context): Promise<void> {
  const handOver = (shard: number) => () => context.queues.send('shards', { kind: 'shard', shard });
  await all(range(DUE_SHARDS).map((shard) => tickShard(context, shard, handOver(shard))));
}

/** Without `handOver`, works through the whole shard. If time runs out, the next tick goes on from the cursors. */
export async function tickShard(context: Context, shard: number, handOver?: () => Promise<void>): Promise<void> {
  const { table, clock, queues } = context;

  const drain = async <T extends Key>(
    kind: 'schedule' | 'deadline',
    until: number,
    handle: (page: T[]) => Promise<number>,
  ): Promise<void> => {
    const due = { index: 'due', partition: duePartition(kind, shard), range: '#dueAt <= :until' } as const;
    let failures = 0;
    for await (const page of table.pages<T>({ ...due, values: { until }, pageSize: PAGE_SIZE })) {
      if (handOver && page.length === PAGE_SIZE) return handOver();
      failures += await handle(page);
    }
    if (failures > 0) throw new Unavailable(`${failures} item(s) of ${due.partition} are left for the next tick`);
  };

  await all([
    drain<Key & { timing: Timing }>('schedule', clock.now() + LOOK_AHEAD, (page) =>
      advanceSchedules(
        context,
        page.map(({ timing }) => timing),
      ),
    ),
    drain('deadline', clock.now(), async (page) => {
      const wakeUps = page.map(({ pk, sk }) => ({ message: { kind: 'deadline', pk, sk } as const }));
      return (await queues.sendAll('builds', wakeUps)).length;
    }),
  ]);
}

/** Lets all the work end before it reports a failure: Lambda freezes whatever is still running at the reply. */
async function all(work: Promise<void>[]): Promise<void> {
  const failed = (await Promise.allSettled(work)).find((result) => result.status === 'rejected');
  if (failed) throw failed.reason;
}
