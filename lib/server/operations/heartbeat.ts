import { toSeconds } from '../../base/clock.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { waitingJobs } from './waiting-jobs.ts';

export interface Heartbeat extends Key {
  /** When a tick last completed. */
  at: number;
}

export const HEARTBEAT_KEY: Key = { pk: 'tick', sk: 'heartbeat' };

/** Ends a tick that has done all its work. It costs one write, and one query for each waiting shard. */
export async function recordTick(context: Context): Promise<void> {
  const { table, clock, metrics } = context;
  await table.put<Heartbeat>({ ...HEARTBEAT_KEY, at: clock.now() });
  metrics.add('TicksCompleted', 1);

  const { jobs } = await waitingJobs(context);
  metrics.add('JobsWaiting', jobs.length);
  metrics.add('OldestJobWait', jobs[0] ? toSeconds(Math.max(0, clock.now() - jobs[0].waitingSince)) : 0);
}
