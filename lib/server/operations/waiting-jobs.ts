import { range } from '../../base/collections.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { WAITING_SHARDS } from '../../platform/indexes.ts';
import { waitingPartition, type Demand } from '../../execution/runs/job.ts';

export type WaitingJob = Key & { demand: Demand; waitingSince: number };

const PER_SHARD = 250;

/**
 * Returns the jobs that have waited longest for a runner, oldest first. `more` means that the list may be cut short.
 */
export async function listWaitingJobs({ table }: Context): Promise<{ jobs: WaitingJob[]; more: boolean }> {
  const read = (shard: number): Promise<WaitingJob[]> =>
    table.query<WaitingJob>({ index: 'waiting', partition: waitingPartition(shard) }, PER_SHARD);
  const shards = await Promise.all(range(WAITING_SHARDS).map(read));
  return {
    jobs: shards.flat().sort((one, other) => one.waitingSince - other.waitingSince),
    more: shards.some(({ length }) => length === PER_SHARD),
  };
}
