/** Whether and when a failed build is retried, on runners and on a host alike. These rules do no I/O. */
import { HOUR } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { effectiveControls } from '../../../formats/schedule-controls.ts';
import type { Settings } from '../../../platform/settings.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { whyNoRunsFromFiles, whyNoScheduledRuns } from '../../../tenants/repos/runnable.ts';
import type { RetryState } from '../../../execution/runs/retry-state.ts';
import { isPaused } from '../../schedules/pause-state.ts';
import type { Schedule } from '../../schedules/schedule.ts';
import type { Fire } from '../fire.ts';
import { decideOverlap, type Unfinished } from '../overlap.ts';

/** A failure is not counted while its retry is pending. So a retry that cannot start must not stay pending for ever. */
const GIVE_UP_AFTER = 6 * HOUR;
export const SCHEDULE_REMOVED = 'the schedule was removed';

/** An attempt that has failed, and the slot that it belongs to. */
export interface FailedAttempt extends Pick<Fire, 'slot' | 'backfill'> {
  attempt: number;
}

/** The schedule and repo as they are now, which may differ from when the build began. */
export interface RetrySource {
  schedule: Schedule;
  repo: Repo;
  settings: Settings;
  now: number;
}

export type RetryObstacle = { kind: 'drop'; reason: string } | { kind: 'wait' };

/** Returns what to store for a failed attempt: a retry's time, why it gets none, or nothing if it has none left. */
export function planRetry(
  source: RetrySource,
  failed: FailedAttempt,
): Pick<RetryState, 'retryAt' | 'retryDropped'> | undefined {
  const { retries = 0, retryDelay = 0 } = source.schedule;
  if (failed.attempt > retries) return undefined;
  const obstacle = findObstacle(source, failed, []);
  return obstacle?.kind === 'drop' ? { retryDropped: obstacle.reason } : { retryAt: source.now + retryDelay };
}

/** Returns what keeps a retry from starting now, if anything. `others` are the schedule's unfinished builds. */
export function findObstacle(
  { schedule, repo, settings, now }: RetrySource,
  failed: FailedAttempt,
  others: Unfinished[],
): RetryObstacle | undefined {
  const drop = (reason: string): RetryObstacle => ({ kind: 'drop', reason });
  const repoReason =
    whyNoScheduledRuns(repo, settings) ?? (schedule.source === 'workflow' ? whyNoRunsFromFiles(repo) : undefined);
  if (repoReason) return drop(repoReason);
  if (isPaused(schedule, now)) return drop('the schedule was paused');
  if (failed.attempt > (schedule.retries ?? 0)) return drop("the schedule's retries were lowered");

  if (effectiveControls(schedule, settings).overlap === 'allow') return undefined;
  // Under every other policy a retry behaves like a queued slot: it waits, yields to a newer slot, and cancels nothing.
  const decision = decideOverlap('queue', failed, schedule, others);
  if (decision.kind === 'start') return undefined;
  return decision.kind === 'skip' ? drop(decision.reason) : { kind: 'wait' };
}

export function whyTooLate(retryAt: number, now: number): string | undefined {
  if (now < retryAt + GIVE_UP_AFTER) return undefined;
  return `it could not start within ${formatDuration(GIVE_UP_AFTER)} of its time`;
}

/** A retry that is cancelled has not made up for the failure before it, so that failure is what counts. */
export function countedStatus<Status extends string>({ isRetry }: RetryState, status: Status): Status | 'failure' {
  return isRetry && status === 'cancelled' ? 'failure' : status;
}
