/** The `overlap` control: what a slot does while earlier builds of its schedule are unfinished. Does no I/O. */
import type { Overlap } from '../../formats/schedule-controls.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { Fire } from './fire.ts';

/** A run or a forwarded build of the schedule that has not ended. */
export interface Unfinished {
  /** As a reason names it. */
  name: string;
  /** Missing for a run that was started by hand. */
  slot?: number;
  backfill?: boolean;
}

/** `earlier` are the builds to wait for, or to cancel and replace. `waitFor` is the name of the first. */
export type OverlapDecision<Build> =
  | { kind: 'start' }
  | { kind: 'skip'; reason: string }
  | { kind: 'wait' | 'replace'; earlier: Build[]; waitFor: string };

export const SUPERSEDED = 'overlap: a newer slot took its place';

/** `earlier` are the schedule's unfinished builds, without the slot's own. */
export function decideOverlap<Build extends Unfinished>(
  policy: Overlap,
  fire: Pick<Fire, 'slot' | 'backfill'>,
  schedule: Schedule,
  earlier: Build[],
): OverlapDecision<Build> {
  if (policy === 'allow') return { kind: 'start' };
  const waitFor = earlier[0]?.name;
  // Somebody asked for each slot of a backfill, so those slots take turns instead of dropping each other.
  if (fire.backfill) return waitFor ? { kind: 'wait', earlier, waitFor } : { kind: 'start' };
  if (policy === 'skip') {
    return waitFor ? { kind: 'skip', reason: `overlap: ${waitFor} had not ended` } : { kind: 'start' };
  }

  // Under the remaining policies the newest slot wins, even if an older one is delivered after it.
  const otherSlots = [schedule.waitingSlot, schedule.lastRun?.slot, ...earlier.map(({ slot }) => slot)];
  if (otherSlots.some((slot = 0) => slot > fire.slot)) return { kind: 'skip', reason: SUPERSEDED };
  if (!waitFor) return { kind: 'start' };
  const mayReplace = policy === 'replace' && !earlier.some(({ backfill }) => backfill);
  return { kind: mayReplace ? 'replace' : 'wait', earlier, waitFor };
}
