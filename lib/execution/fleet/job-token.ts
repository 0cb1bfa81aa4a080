import { createHmac } from 'node:crypto';
import { sameSecret, sha256 } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import { jobKey, repoKey, taskKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import type { Job } from '../runs/job.ts';
import type { Task } from '../runs/task.ts';
import { runnerKey, type Runner } from './registry.ts';

/**
 * A job's token is derived from its runner's, so a repeated fetch gets the same one although only its hash is stored.
 */
export function jobToken(runnerToken: string, taskId: number): string {
  return `bfj_${taskId}_${createHmac('sha256', runnerToken).update(String(taskId)).digest('hex')}`;
}

export async function findJobByToken(context: Context, token: string): Promise<Job | undefined> {
  return (await checkJobToken(context, token))?.job;
}

export async function findRepoByJobToken(context: Context, token: string): Promise<Repo | undefined> {
  return (await checkJobToken(context, token))?.repo;
}

/**
 * A job's token is good only while that job is running under the task that it was made for. Removing its runner or
 * its repo invalidates the token at once, even if the job has not been ended yet.
 */
async function checkJobToken({ table }: Context, token: string): Promise<{ job: Job; repo: Repo } | undefined> {
  const taskId = /^bfj_(\d{16})_/.exec(token)?.[1];
  const task = taskId === undefined ? undefined : await table.get<Task>(taskKey(Number(taskId)));
  if (!task || !sameSecret(sha256(token), task.tokenHash)) return undefined;
  const [job, runner] = await table.getMany<[Job, Runner]>([jobKey(task.runId, task.jobId), runnerKey(task.runnerId)]);
  if (!runner || job?.status !== 'running' || job.taskId !== task.id) return undefined;
  const repo = await table.get<Repo>(repoKey(job.repoId));
  return repo && { job, repo };
}
