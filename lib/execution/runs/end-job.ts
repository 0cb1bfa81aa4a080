/** A job ends in two writes: `endJob` stores its result on the job, and `reportJobToRun` copies that to its run. */
import { MINUTE } from '../../base/clock.ts';
import type { Key, TableExpression } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, NOT_DUE } from '../../platform/indexes.ts';
import { jobKey, runKey } from '../../platform/keys.ts';
import { retireEphemeralRunner } from '../fleet/ephemeral.ts';
import { decideNextActions } from './decide.ts';
import { NOT_WAITING, type Job } from './job.ts';
import { recheckSoon, type Run } from './run.ts';
import { isOver, type Result } from './state.ts';

/** A stopped runner may go on with its clean-up steps for this long. */
const LOG_GRACE = 5 * MINUTE;

/** The fields to store on a job as it ends. */
export type Ending = Partial<Job> & { status: Result };

/**
 * Stores a job's result. Returns undefined if the job has already ended or `condition` does not hold. The job keeps a
 * deadline until `reportJobToRun` has finished, so a crash between the two only delays the run.
 */
export async function endJob(
  { table, clock, log }: Context,
  key: Key,
  runId: number,
  ending: Ending,
  condition: TableExpression = {},
): Promise<Job | undefined> {
  const now = clock.now();
  const job = await table.update<Job>(key, {
    set: {
      finishedAt: now,
      logOpenUntil: now + LOG_GRACE,
      ...NOT_WAITING,
      ...deadlineFields(runId, now + MINUTE),
      ...ending,
    },
    if: `attribute_not_exists(#finishedAt)${condition.if ? ` AND ${condition.if}` : ''}`,
    values: condition.values,
  });
  if (job) {
    log.info('job finished', {
      repo: job.repo,
      runId,
      job: job.id,
      status: job.status,
      reason: job.reason || undefined,
    });
  }
  return job;
}

/** Cleans up after an ended job and stores its result on the run. Calls `wake` if the run then has something to do. */
export async function reportJobToRun(context: Context, job: Job, wake: (run: Run) => Promise<unknown>): Promise<void> {
  if (!isOver(job.status)) return;
  await requestTokenRevocation(context, job);
  await retireEphemeralRunner(context, job);
  const run = await recordResult(context, job, job.status);
  if (run && decideNextActions(run).length > 0) await wake(run);
  await context.table.tryUpdate<Job>(job, { set: NOT_DUE, if: '#finishedAt = :finishedAt', values: { ...job } });
}

/** Like `reportJobToRun`, for a request that should return quickly: the build worker advances the run. */
export function reportJobAndQueueRun(context: Context, job: Job): Promise<void> {
  return reportJobToRun(context, job, ({ id }) => context.queues.send('builds', { kind: 'run', runId: id }));
}

/** Asks the event worker to revoke the tokens that a git host minted for the job's task, if there are any. */
export async function requestTokenRevocation({ queues }: Context, { holdsToken, taskId }: Job): Promise<void> {
  if (holdsToken && taskId !== undefined) await queues.send('events', { kind: 'revoke', taskId });
}

/** Cancels a job on behalf of its run. A job that has ended meanwhile keeps its own result. */
export async function stopJob(
  context: Context,
  { id: runId, attempt }: Run,
  id: string,
  reason: string,
): Promise<void> {
  const key = jobKey(runId, id);
  const sameAttempt = { if: '#attempt = :attempt', values: { attempt } };
  const ended = await endJob(context, key, runId, { status: 'cancelled', reason }, sameAttempt);
  // Otherwise a token that can write would last until the runner's next report, or the job's deadline.
  if (ended) await requestTokenRevocation(context, ended);
  const job = ended ?? (await context.table.get<Job>(key));
  // A job that has expired from the table will never report a result, so it counts as cancelled.
  await recordResult(context, { runId, id, attempt }, job && isOver(job.status) ? job.status : 'cancelled');
}

/** Each result has a path of its own in the run, so any number of jobs can finish at once without a retry. */
function recordResult(
  context: Context,
  { runId, id, attempt }: Pick<Job, 'runId' | 'id' | 'attempt'>,
  result: Result,
): Promise<Run | undefined> {
  return context.table.update<Run>(runKey(runId), {
    set: recheckSoon(context, runId),
    assign: ['#results.#leg = :result'],
    if: '#attempt = :attempt AND attribute_not_exists(#finishedAt)',
    names: { leg: id },
    values: { result, attempt },
  });
}
