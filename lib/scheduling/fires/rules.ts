/** The decisions about a slot. Pure: they take what is stored, and the time. */
import { formatDuration } from '../../base/duration.ts';
import { intervalFault } from '../../formats/cron/interval.ts';
import type { Settings } from '../../platform/settings.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { whyNoRunsFromFiles, whyNoScheduledRuns } from '../../tenants/repos/runnable.ts';
import { isMissed } from '../schedules/missed.ts';
import { catchUpRules, minimumInterval, type Schedule } from '../schedules/schedule.ts';
import { createTimetable, GRACE, parseScheduleCron } from '../schedules/timetable.ts';
import { LEASE, type Fire, type Outcome, type QueuedSlot } from './fire.ts';

/** A message is dead-lettered sooner. This ends a fire that only the sweep keeps coming back to. */
const MAX_CLAIMS = 20;

/** Whether the schedule, as it is now, has this slot. A pause or a new entry thus stops one that is already queued. */
function ownsSlot(schedule: Schedule, slot: number): boolean {
  return schedule.active && slot > schedule.activeSince && createTimetable(schedule).names(slot);
}

/** A slot's fire time, if a fire may be opened for it now. A save that has put it off has also queued it anew. */
export function dueTime(schedule: Schedule, { slot, since = 0 }: QueuedSlot, now: number): number | undefined {
  if (schedule.outages?.some(({ from, until }) => from <= slot && slot <= until)) return undefined;
  const { retimes = [], retimedAt = 0 } = schedule;
  // A change between this message and its slot has queued the slot anew, if it kept it.
  const isSuperseded = retimes.some((time) => since < time && time < slot);
  // So a change after the slot must neither revive it nor owe it a record.
  if (isSuperseded && slot <= retimedAt) return undefined;
  // A slot that had come before the pause or the new entry is owed a record, although it will be skipped.
  if (!ownsSlot(schedule, slot)) return since < retimedAt && slot <= retimedAt ? slot : undefined;
  const firesAt = createTimetable(schedule).fireTime(slot);
  return firesAt <= now ? firesAt : undefined;
}

/**
 * A slot that was sent by a tick that then died is still ahead of the cursor, and the next tick will sum it up as
 * missed once the grace is over. A claim made near that moment could put it on record twice, so it waits for the tick.
 */
export function mustAwaitTick({ timing }: Schedule, slot: number, late: number): boolean {
  return slot >= (timing?.cursor ?? Infinity) && late > GRACE - LEASE;
}

/** Why a claimed slot starts no build, or undefined if it may. */
export function outcomeWithoutBuild(
  fire: Fire,
  schedule: Schedule,
  repo: Repo,
  settings: Settings,
): Outcome | undefined {
  const skip = (reason: string): Outcome => ({ outcome: 'skipped', reason });
  if (fire.claims > MAX_CLAIMS) {
    return { outcome: 'failed', reason: `given up after ${MAX_CLAIMS} tries${fire.reason ? `: ${fire.reason}` : ''}` };
  }
  const barred = whyNoScheduledRuns(repo, settings);
  if (barred) return skip(barred);
  if (fire.backfill) return undefined;

  if (!ownsSlot(schedule, fire.slot)) return skip('the schedule was paused or retimed before its run could start');
  const late = fire.claimedAt - (fire.firesAt ?? fire.slot);
  if (
    late > GRACE &&
    isMissed(createTimetable(schedule), fire.slot, fire.claimedAt, catchUpRules(schedule, settings))
  ) {
    return { outcome: 'missed', reason: `reached ${formatDuration(late)} after its time, which is too late to run it` };
  }
  const filesBarred = schedule.source === 'workflow' && whyNoRunsFromFiles(repo);
  if (filesBarred) return skip(filesBarred);
  const minimum = minimumInterval(schedule, settings);
  if (!isTooSoon(schedule, fire.slot, minimum)) return undefined;
  return skip(`too soon after the last run: the minimum interval is now ${formatDuration(minimum)}`);
}

/** An entry saved before the operator raised the minimum is thinned out to it, rather than stopped. */
function isTooSoon(schedule: Schedule, slot: number, minimum: number): boolean {
  if (!schedule.lastRun || Math.abs(slot - schedule.lastRun.slot) >= minimum) return false;
  // A clock change can bring two slots of a sound entry closer than the minimum.
  return intervalFault(parseScheduleCron(schedule), minimum) !== undefined;
}
