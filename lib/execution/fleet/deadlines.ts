import { formatDuration } from '../../base/duration.ts';
import type { TableExpression } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { advanceRun } from '../runs/advance.ts';
import { endJob, reportJobToRun, requestTokenRevocation, type Ending } from '../runs/end-job.ts';
import { waitingFields, type Job } from '../runs/job.ts';
import { announceWork } from '../runs/work-marker.ts';
import { timedOut } from './endings.ts';
import { retireEphemeralRunner } from './ephemeral.ts';
import { allRunners, canTake } from './registry.ts';
import { describeWait, mayReturn } from './wait.ts';

const MAX_HAND_OUTS = 5;

/**
 * Handles a job whose deadline has passed. Every job that waits, runs, or has ended but is not yet reported to its run
 * has a deadline. A held job has none, and relies on its run's.
 */
export async function jobDeadlinePassed(context: Context, job: Job): Promise<void> {
  const now = context.clock.now();
  if (job.status === 'waiting') return extendWaitOrFail(context, job, now);
  if (job.status !== 'running') return reportAndAdvance(context, job);

  if (job.heardAt !== undefined) {
    const silent = `the runner "${job.runner?.name}" was silent for ${formatDuration(now - job.heardAt)}`;
    const ending = timedOut(job, job.dueAt ?? now) ?? { status: 'failure', reason: silent, logOpenUntil: now };
    return endOverdueJob(context, job, ending);
  }
  if (job.handOuts >= MAX_HAND_OUTS) {
    const reason = `handed out ${job.handOuts} times, and no runner acknowledged it`;
    return endOverdueJob(context, job, { status: 'failure', reason, logOpenUntil: now });
  }
  return requeueJob(context, job);
}

/** A job goes on waiting, up to the queue timeout, for as long as some registered runner might yet take it. */
async function extendWaitOrFail(context: Context, job: Job, now: number): Promise<void> {
  const { table, settings } = context;
  const runners = await allRunners(context);
  const mayBeTaken = runners.some((runner) => canTake(runner, job.demand) && mayReturn(runner, now, settings));
  const giveUpAt = job.queuedAt + settings.queueTimeout;
  if (mayBeTaken && now < giveUpAt) {
    const nextCheck = Math.min(giveUpAt, now + settings.noRunnerTimeout);
    await table.tryUpdate<Job>(job, { set: deadlineFields(job.runId, nextCheck), ...ifUnchanged(job) });
    return;
  }
  const reason = `no runner took it in ${formatDuration(now - job.queuedAt)}: ${describeWait(job, runners, now)}`;
  await endOverdueJob(context, job, { status: 'failure', reason });
}

/** Takes a job back from a runner that never acknowledged it. */
async function requeueJob(context: Context, job: Job): Promise<void> {
  const unassigned = { taskId: undefined, runner: undefined, startedAt: undefined, holdsToken: undefined };
  const unchanged = ifUnchanged(job);
  const requeued = await context.table.tryUpdate<Job>(job, {
    set: { ...unassigned, ...waitingFields(context, job) },
    // A token that was minted since the job was read must not be forgotten, or it would never be revoked.
    if: `${unchanged.if}${job.holdsToken ? '' : ' AND attribute_not_exists(#holdsToken)'}`,
    values: unchanged.values,
  });
  if (!requeued) return;
  await announceWork(context);
  await requestTokenRevocation(context, job);
  // An ephemeral runner has used up its one task, and would otherwise poll for another until it expires.
  await retireEphemeralRunner(context, job);
}

async function endOverdueJob(context: Context, job: Job, ending: Ending): Promise<void> {
  const ended = await endJob(context, job, job.runId, ending, ifUnchanged(job));
  if (ended) await reportAndAdvance(context, ended);
}

function reportAndAdvance(context: Context, job: Job): Promise<void> {
  return reportJobToRun(context, job, (run) => advanceRun(context, run));
}

/** A hand-out or a report may race with the deadline. Each changes the job's deadline or status, and then wins. */
function ifUnchanged(job: Job): TableExpression {
  return { if: '#dueAt = :dueAt AND #status = :status', values: { ...job } };
}
