/** Planning the retry of a scheduled run that has failed. start-run.ts, beside this file, starts it. */
import { SECOND, toIso } from '../../../base/clock.ts';
import type { Context } from '../../../platform/context.ts';
import { deadlineFields } from '../../../platform/indexes.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { hasPendingRetry, type RetryState } from '../../../execution/runs/retry-state.ts';
import type { Run } from '../../../execution/runs/run.ts';
import { RunProgress } from '../../../execution/runs/state.ts';
import type { Schedule } from '../../schedules/schedule.ts';
import { wasPublished } from '../notices/publish.ts';
import { planRetry, type FailedAttempt } from './rules.ts';

/** SQS delays a message by at most 15 minutes. */
const LONGEST_MESSAGE_DELAY = 890 * SECOND;
const NO_JOB: RetryState = { retryDropped: 'no job failed, so another attempt would end in the same way' };

/** Undefined for a run that has no slot, such as one that was started by hand. Such a run is never retried. */
export function failedAttemptOf({ schedule, attempt }: Run): FailedAttempt | undefined {
  return schedule?.slot === undefined ? undefined : { slot: schedule.slot, backfill: schedule.backfill, attempt };
}

/**
 * Decides whether a finished attempt is retried, and stores that on the run. Returns the run as it then is, or undefined
 * if it has gone on to another attempt. A repeated message finds the decision, and does not make another.
 */
export async function planRunRetry(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  run: Run,
): Promise<Run | undefined> {
  const { table, queues, clock, settings, log } = context;
  const failed = failedAttemptOf(run);
  const plan = failed && isUndecidedFailure(run) && planRetry({ schedule, repo, settings, now: clock.now() }, failed);
  if (!plan) return run;

  const { retryAt, retryDropped } = hasFailedJob(run) ? plan : NO_JOB;
  const planned = await table.update<Run>(run, {
    set: retryAt === undefined ? { retryDropped } : { retryAt, ...deadlineFields(run.id, retryAt) },
    // The worker that announced the end may be about to remove the run's deadline. This makes it read the run again.
    add: { revision: 1 },
    if: '#attempt = :attempt AND attribute_not_exists(#retryAt) AND attribute_not_exists(#retryDropped)',
    values: { attempt: run.attempt },
  });
  if (!planned) {
    const stored = await table.get<Run>(run);
    return stored?.attempt === run.attempt ? stored : undefined;
  }
  if (retryAt === undefined) return planned;

  log.info('retry planned', { repo: run.repo, scheduleId: schedule.id, runId: run.id, at: toIso(retryAt) });
  if (retryAt - clock.now() <= LONGEST_MESSAGE_DELAY) {
    // This only saves the wait for the sweep. A delay is rounded down, and a message that comes early does nothing.
    const message = { kind: 'deadline', pk: run.pk, sk: run.sk } as const;
    await queues.sendAll('builds', [{ message, at: retryAt > clock.now() ? retryAt + SECOND : retryAt }]);
  }
  return planned;
}

/** A failure that has been counted is final, even if somebody reruns it or the schedule gets retries afterwards. */
function isUndecidedFailure(run: Run): boolean {
  const isOwnAttempt = run.attempt === 1 || run.isRetry === true;
  const isDecided = hasPendingRetry(run) || run.retryDropped !== undefined || wasPublished(run);
  return run.status === 'failure' && isOwnAttempt && !isDecided;
}

/** False if the run failed only because its workflow is invalid, or a job could not be planned. */
function hasFailedJob(run: Run): boolean {
  const progress = new RunProgress(run);
  return !run.error && run.stages.some((stage) => !stage.plan?.calls && progress.legResults(stage).includes('failure'));
}
