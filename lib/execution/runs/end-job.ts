import { MINUTE } from '../../base/clock.ts';
import type { Expression, Key } from '../../platform/aws/table.ts';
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

export type Ending = Partial<Job> & { status: Result };

/**
 * Gives a job its result; the first one wins. The job keeps a deadline until `settleJob` has told its run, so a crash
 * between the two only delays the run.
 */
export async function endJob(
  { table, clock, log }: Context,
  key: Key,
  runId: number,
  ending: Ending,
  condition: Expression = {},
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

/** Tells the run, and calls `wake` if that gives it something to do. */
export async function reportJobToRun(context: Context, job: Job, wake: (run: Run) => Promise<unknown>): Promise<void> {
  if (!isOver(job.status)) return;
  await releaseToken(context, job);
  await retireEphemeralRunner(context, job);
  const run = await recordResult(context, job, job.status);
  if (run && decideNextActions(run).length > 0) await wake(run);
  await context.table.tryUpdate<Job>(job, { set: NOT_DUE, if: '#finishedAt = :finishedAt', values: { ...job } });
}

/** Has the token of the job's task revoked, if a host minted one. */
export async function releaseToken({ queues }: Context, { holdsToken, taskId }: Job): Promise<void> {
  if (holdsToken && taskId !== undefined) await queues.send('events', { kind: 'revoke', taskId });
}

export async function stopJob(
  context: Context,
  { id: runId, attempt }: Run,
  id: string,
  reason: string,
): Promise<void> {
  const key = jobKey(runId, id);
  const current = { if: '#attempt = :attempt', values: { attempt } };
  const job =
    (await endJob(context, key, runId, { status: 'cancelled', reason }, current)) ??
    (await context.table.get<Job>(key));
  // A job that has expired from the table can never report.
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
