/** The rules that say whether a slot gets a fire, and whether that fire gets a build. They do no I/O. */
import { formatDuration } from '../../base/duration.ts';
import { spacingError } from '../../formats/times/min-interval.ts';
import type { Settings } from '../../platform/settings.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { whyNoRunsFromFiles, whyNoScheduledRuns } from '../../tenants/repos/runnable.ts';
import { createExceptions, type Calendars } from '../schedules/exceptions.ts';
import { isMissed } from '../schedules/missed.ts';
import { catchUpRules, minimumInterval, type Schedule } from '../schedules/schedule.ts';
import { createTimetable, GRACE, scheduleRecurrence } from '../schedules/timetable.ts';
import { LEASE, type Fire, type Outcome, type QueuedSlot } from './fire.ts';

/**
 * A message that keeps failing is dead-lettered before this many claims. But each sweep sends a new message, so without
 * this limit the sweep could retry a fire for ever.
 */
const MAX_CLAIMS = 20;

/** Whether the schedule, as it is now, has this slot. A pause or a new entry thus stops one that is already queued. */
function ownsSlot(schedule: Schedule, slot: number): boolean {
  return schedule.active && slot > schedule.activeSince && createTimetable(schedule).names(slot);
}

/**
 * Returns the slot's fire time if a fire may be created for it now, and otherwise undefined.
 *
 * The schedule may have been paused or retimed while the message was queued. `since` is the last such change that the
 * sender knew of.
 */
export function dueTime(schedule: Schedule, { slot, since = 0 }: QueuedSlot, now: number): number | undefined {
  // The tick has already recorded the slot as missed.
  if (schedule.outages?.some(({ from, until }) => from <= slot && slot <= until)) return undefined;
  const { retimes = [], retimedAt = 0 } = schedule;
  // A change between the sending of this message and its slot has queued the slot again, if the schedule kept it.
  const isSuperseded = retimes.some((time) => since < time && time < slot);
  // Drop this older message even if the schedule changed again after the slot. Otherwise the next rule would record the
  // slot as skipped.
  if (isSuperseded && slot <= retimedAt) return undefined;
  // A slot that had come before the pause or the new entry still gets a fire, which will record it as skipped.
  if (!ownsSlot(schedule, slot)) return since < retimedAt && slot <= retimedAt ? slot : undefined;
  const firesAt = createTimetable(schedule).fireTime(slot);
  // A save that has moved the fire time into the future has also queued a new message for it.
  return firesAt <= now ? firesAt : undefined;
}

/**
 * Whether a late slot must be left to the next tick. If a tick queued the slot and died before it moved the cursor, the
 * next tick will record the slot as missed once the grace period is over. A claim near that moment could record the
 * slot a second time.
 */
export function mustAwaitTick({ timing }: Schedule, slot: number, late: number): boolean {
  return slot >= (timing?.cursor ?? Infinity) && late > GRACE - LEASE;
}

/** Returns the outcome of a claimed slot that must not start a build, or undefined if it may start one. */
export function outcomeWithoutBuild(
  fire: Fire,
  schedule: Schedule,
  repo: Repo,
  calendars: Calendars,
  settings: Settings,
): Outcome | undefined {
  const skip = (reason: string): Outcome => ({ outcome: 'skipped', reason });
  if (fire.claims > MAX_CLAIMS) {
    return { outcome: 'failed', reason: `given up after ${MAX_CLAIMS} tries${fire.reason ? `: ${fire.reason}` : ''}` };
  }
  const repoReason = whyNoScheduledRuns(repo, settings);
  if (repoReason) return skip(repoReason);
  const exceptions = createExceptions(schedule, calendars);
  const exceptedReason = exceptions.reasonAt(fire.slot);
  if (exceptedReason) return skip(exceptedReason);
  // Building might break a freeze, and a skip would stop the schedule unnoticed. A failure is alerted.
  const doubt = exceptions.doubtAt(fire.slot);
  const inDoubt: Outcome | undefined = doubt ? { outcome: 'failed', reason: doubt } : undefined;
  if (fire.backfill) return inDoubt;

  if (!ownsSlot(schedule, fire.slot)) return skip('the schedule was paused or retimed before its run could start');
  const late = fire.claimedAt - (fire.firesAt ?? fire.slot);
  if (
    late > GRACE &&
    isMissed(createTimetable(schedule), fire.slot, fire.claimedAt, catchUpRules(schedule, exceptions, settings))
  ) {
    return { outcome: 'missed', reason: `reached ${formatDuration(late)} after its time, which is too late to run it` };
  }
  if (inDoubt) return inDoubt;
  const filesReason = schedule.source === 'workflow' && whyNoRunsFromFiles(repo);
  if (filesReason) return skip(filesReason);
  const minimum = minimumInterval(schedule, settings);
  // The minimum is between slots, and a branch's slot has passed this check as a whole.
  if (fire.branch !== undefined || !isTooSoon(schedule, fire.slot, minimum)) return undefined;
  const reason = `too soon after the last run: the minimum interval is now ${formatDuration(minimum)}`;
  return { outcome: 'skipped', reason, cause: 'limit' };
}

/**
 * An entry that was saved before the operator raised the minimum interval keeps firing, but its slots are skipped if
 * they come too soon after the last run.
 */
function isTooSoon(schedule: Schedule, slot: number, minimum: number): boolean {
  if (!schedule.lastRun || Math.abs(slot - schedule.lastRun.slot) >= minimum) return false;
  // A clock change can bring two slots of a valid entry closer than the minimum. Those are not skipped.
  return spacingError(scheduleRecurrence(schedule), minimum) !== undefined;
}
