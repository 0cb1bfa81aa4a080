import { toSeconds } from '../../base/clock.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { listWaitingJobs } from './waiting-jobs.ts';

export interface Heartbeat extends Key {
  /** When a tick last completed. */
  at: number;
}

export const HEARTBEAT_KEY: Key = { pk: 'tick', sk: 'heartbeat' };

/**
 * Records that a tick has done all its work, for the doctor and the alarms, and measures the jobs that wait for a
 * runner. This costs one write, and one query for each shard of the waiting index.
 */
export async function recordTick(context: Context): Promise<void> {
  const { table, clock, metrics } = context;
  await table.put<Heartbeat>({ ...HEARTBEAT_KEY, at: clock.now() });
  metrics.add('TicksCompleted', 1);

  const { jobs } = await listWaitingJobs(context);
  metrics.add('JobsWaiting', jobs.length);
  metrics.add('OldestJobWait', jobs[0] ? toSeconds(Math.max(0, clock.now() - jobs[0].waitingSince)) : 0);
}
