/** Starting the pending retry of a run, when the run's deadline comes. */
import { UserError } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import { repoKey } from '../../../platform/keys.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { dropRetry } from '../../../execution/runs/cancel.ts';
import {
  releaseReservation,
  reservationSchedule,
  reserveRun,
  type Reservation,
} from '../../../execution/runs/limits/ledger.ts';
import { startNextAttempt } from '../../../execution/runs/next-attempt.ts';
import type { Run } from '../../../execution/runs/run.ts';
import { readScheduleFor } from '../branches/state.ts';
import { runsOf } from '../start-run.ts';
import { failedAttemptOf } from './plan-run.ts';
import { findObstacle, SCHEDULE_REMOVED, whyTooLate, type RetryObstacle } from './rules.ts';

/**
 * Starts or drops the retry. One conditional write on the run decides between this, a copy of its message, and a
 * person's rerun or cancellation. A retry that has to wait keeps its deadline, so each sweep tries it again.
 */
export async function retryRun(context: Context, run: Run): Promise<void> {
  const { table, log } = context;
  const ids = { repo: run.repo, scheduleId: run.schedule?.id, runId: run.id };
  const obstacle = await reserveRetry(context, run);
  if (obstacle?.kind === 'wait') return;
  if (obstacle) {
    if (await dropRetry(context, run, obstacle.reason)) log.info('retry dropped', { ...ids, reason: obstacle.reason });
    return;
  }

  const started = await startNextAttempt(context, run, { failedOnly: true, isAutomatic: true });
  if (started) return log.info('retry started', { ...ids, attempt: started.attempt });
  // Whoever started the attempt instead shares its reservation. Otherwise nothing would release it.
  const attempt = run.attempt + 1;
  const stored = await table.get<Run>(run);
  if (stored?.attempt === attempt && stored.finishedAt === undefined) return;
  await releaseReservation(context, run.repoId, { runId: run.id, attempt }, { refund: true });
}

/** Reserves the next attempt in the ledger, or returns what is in its way. */
async function reserveRetry(context: Context, run: Run): Promise<RetryObstacle | undefined> {
  const { table, clock, settings } = context;
  const { id: runId, repoId, retryAt = 0 } = run;
  const [repo, schedule] = await Promise.all([
    table.get<Repo>(repoKey(repoId)),
    run.schedule && readScheduleFor(context, { repoId, scheduleId: run.schedule.id, branch: run.schedule.branch }),
  ]);
  const failed = failedAttemptOf(run);
  if (!repo || !schedule || !failed) return { kind: 'drop', reason: SCHEDULE_REMOVED };
  const tooLate = whyTooLate(retryAt, clock.now());
  if (tooLate) return { kind: 'drop', reason: tooLate };

  // The ledger applies this check atomically with the reservation, so a slot and a retry cannot both pass theirs.
  const refuse = (reservations: Reservation[]): RetryObstacle | undefined => {
    const others = runsOf(schedule, reservations).filter((other) => other.runId !== runId);
    return findObstacle({ schedule, repo, settings, now: clock.now() }, failed, others);
  };
  // The ledger skips the check for an attempt that an earlier try has reserved, but the schedule may have changed since.
  const obstacle = refuse([]);
  if (obstacle) return obstacle;
  try {
    const wanted = { runId, attempt: run.attempt + 1, schedule: reservationSchedule(run) };
    const result = await reserveRun(context, repo, wanted, { refuse });
    return typeof result === 'number' ? undefined : result;
  } catch (error) {
    if (error instanceof UserError) return { kind: 'drop', reason: error.message };
    throw error;
  }
}
