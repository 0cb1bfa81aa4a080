import type { Job } from '../runs/job.ts';
import { canTake, isOnline, type Runner } from './registry.ts';

/**
 * Whether a job should wait for this runner. One that has been away for longer than any job would wait is taken to be
 * gone, and so is an ephemeral one that is offline, since the next start registers a new one.
 */
export function mayReturn(runner: Runner, now: number, { queueTimeout }: { queueTimeout: number }): boolean {
  return isOnline(runner, now) || (!runner.ephemeral && now - runner.lastSeenAt <= queueTimeout);
}

/** Says why a waiting job has no runner. */
export function describeWait({ demand }: Pick<Job, 'demand'>, runners: Runner[], now: number): string {
  const labels = `the label${demand.labels.length === 1 ? '' : 's'} ${demand.labels.join(', ')}`;
  const able = runners.filter((runner) => canTake(runner, demand));
  if (able.length === 0) return `no registered runner has ${labels}`;
  if (!able.some((runner) => isOnline(runner, now))) return `every runner with ${labels} is offline`;
  return `it is in line for the runners with ${labels}`;
}
