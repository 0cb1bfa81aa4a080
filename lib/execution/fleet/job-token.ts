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

/**
 * The job's token in the shape of a JWT, with the token in the place of the signature. Gitea's runner uploads summaries
 * only if it can read a `JobID` from its runtime token. Belfry ignores the first two parts.
 */
export function runtimeToken(token: string, taskId: number): string {
  const encode = (part: object): string => Buffer.from(JSON.stringify(part)).toString('base64url');
  return [encode({ typ: 'JWT' }), encode({ JobID: taskId }), token].join('.');
}

/** Returns the plain form of a job's token that may be a `runtimeToken`. */
export function jobTokenIn(token: string): string {
  return token.slice(token.lastIndexOf('.') + 1);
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
async function checkJobToken({ table }: Context, given: string): Promise<{ job: Job; repo: Repo } | undefined> {
  const token = jobTokenIn(given);
  const taskId = /^bfj_(\d{16})_/.exec(token)?.[1];
  const task = taskId === undefined ? undefined : await table.get<Task>(taskKey(Number(taskId)));
  if (!task || !sameSecret(sha256(token), task.tokenHash)) return undefined;
  const [job, runner] = await table.getMany<[Job, Runner]>([jobKey(task.runId, task.jobId), runnerKey(task.runnerId)]);
  if (!runner || job?.status !== 'running' || job.taskId !== task.id) return undefined;
  const repo = await table.get<Repo>(repoKey(job.repoId));
  return repo && { job, repo };
}
