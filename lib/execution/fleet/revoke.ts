/** Removing runners, and ending the jobs that they are running. */
import pMap from 'p-map';
import { MINUTE } from '../../base/clock.ts';
import { chunks, range } from '../../base/collections.ts';
import { sameSecret, sha256 } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import { DUE_SHARDS, duePartition } from '../../platform/indexes.ts';
import { jobKey, parseKey } from '../../platform/keys.ts';
import { endJob, reportJobAndQueueRun } from '../runs/end-job.ts';
import type { Job } from '../runs/job.ts';
import type { Task } from '../runs/task.ts';
import { jobToken } from './job-token.ts';
import { runnerKey } from './registry.ts';

/**
 * Deleting a runner is what ends its jobs' tokens, so that comes first. A job that is then missed, through a crash or
 * a lagging index, ends at its runner's next report or at its deadline.
 */
export async function revokeRunners(context: Context, runnerIds: string[]): Promise<void> {
  if (runnerIds.length === 0) return;
  await pMap(runnerIds, (id) => context.table.delete(runnerKey(id)), { concurrency: 10 });
  const ids = new Set(runnerIds);
  const jobs = await pMap(range(DUE_SHARDS), (shard) => findRunningJobs(context, shard, ids));
  await pMap(jobs.flat(), (job) => failJob(context, job), { concurrency: 10 });
}

/**
 * Handles a report from a runner that is no longer stored. Returns true if the task was that runner's, which the task's
 * token proves because it was derived from the runner's. The job has then ended, and the runner should be told to stop.
 */
export async function endTaskOfRevokedRunner(context: Context, task: Task, runnerToken: string): Promise<boolean> {
  if (!sameSecret(sha256(jobToken(runnerToken, task.id)), task.tokenHash)) return false;
  const job = await context.table.get<Job>(jobKey(task.runId, task.jobId));
  if (job?.status === 'running' && job.taskId === task.id) await failJob(context, job);
  return true;
}

/**
 * No index lists jobs by runner, but every running job has a deadline within the time that its runner may be silent.
 */
async function findRunningJobs(context: Context, shard: number, runnerIds: Set<string>): Promise<Job[]> {
  const { table, clock, settings } = context;
  const due = await table.query({
    index: 'due',
    partition: duePartition('deadline', shard),
    range: '#dueAt <= :horizon',
    values: { horizon: clock.now() + settings.runnerTimeout + 2 * MINUTE },
  });
  const keys = due.filter((key) => parseKey(key).kind === 'job');
  const found: Job[] = [];
  for (const some of chunks(keys, 100)) {
    for (const job of await table.getMany<Job[]>(some)) {
      if (job?.status === 'running' && job.runner && runnerIds.has(job.runner.id)) found.push(job);
    }
  }
  return found;
}

async function failJob(context: Context, job: Job): Promise<void> {
  const reason = `the runner "${job.runner?.name}" was removed`;
  const ending = { status: 'failure', reason, logOpenUntil: context.clock.now() } as const;
  const sameTask = { if: '#taskId = :taskId', values: { taskId: job.taskId } };
  const ended = await endJob(context, job, job.runId, ending, sameTask);
  if (ended) await reportJobAndQueueRun(context, ended);
}
