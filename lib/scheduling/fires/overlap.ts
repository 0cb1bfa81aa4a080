/** The `overlap` control: what a slot does while earlier runs of its schedule are unfinished. Does no I/O. */
import type { Overlap } from '../../formats/schedule-controls.ts';
import type { Reservation } from '../../execution/runs/limits/ledger.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { Fire } from './fire.ts';

/** `runIds` are the unfinished runs to wait for, or to cancel and replace. */
export type OverlapDecision =
  { kind: 'start' } | { kind: 'skip'; reason: string } | { kind: 'wait' | 'replace'; runIds: number[] };

export const SUPERSEDED = 'overlap: a newer slot took its place';

/** `reservations` are the unfinished runs of the whole repo, without the slot's own. */
export function decideOverlap(
  policy: Overlap,
  fire: Pick<Fire, 'slot' | 'backfill'>,
  schedule: Schedule,
  reservations: Reservation[],
): OverlapDecision {
  if (policy === 'allow') return { kind: 'start' };
  const unfinished = reservations.filter((reservation) => reservation.schedule?.id === schedule.id);
  const runIds = unfinished.map(({ runId }) => runId);
  const overlaps = unfinished.length > 0;
  // Somebody asked for each slot of a backfill, so those slots take turns instead of dropping each other.
  if (fire.backfill) return overlaps ? { kind: 'wait', runIds } : { kind: 'start' };
  if (policy === 'skip') {
    return overlaps ? { kind: 'skip', reason: `overlap: run ${runIds[0]} had not ended` } : { kind: 'start' };
  }

  // Under the remaining policies the newest slot wins, even if an older one is delivered after it.
  const otherSlots = [schedule.waitingSlot, schedule.lastRun?.slot, ...unfinished.map((run) => run.schedule?.slot)];
  if (otherSlots.some((slot = 0) => slot > fire.slot)) return { kind: 'skip', reason: SUPERSEDED };
  if (!overlaps) return { kind: 'start' };
  const mayReplace = policy === 'replace' && !unfinished.some((run) => run.schedule?.backfill);
  return { kind: mayReplace ? 'replace' : 'wait', runIds };
}
