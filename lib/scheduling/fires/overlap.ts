/** What a slot does while runs of its schedule are unfinished. Pure. */
import { Conflict } from '../../base/errors.ts';
import type { Overlap } from '../../formats/schedule-controls.ts';
import type { Reservation } from '../../execution/runs/limits/ledger.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { Fire } from './fire.ts';

export type Verdict =
  { kind: 'start' } | { kind: 'skip'; reason: string } | { kind: 'wait' | 'replace'; runIds: number[] };

export const SUPERSEDED = 'overlap: a newer slot took its place';

/** Carries a verdict out of the write that would have started the run. */
export class Overlapping extends Conflict {
  readonly verdict: Exclude<Verdict, { kind: 'start' }>;

  constructor(verdict: Overlapping['verdict']) {
    super('an earlier run of the schedule has not ended');
    this.verdict = verdict;
  }
}

export function judgeOverlap(
  policy: Overlap,
  fire: Pick<Fire, 'slot' | 'backfill'>,
  schedule: Schedule,
  open: Reservation[],
): Verdict {
  if (policy === 'allow') return { kind: 'start' };
  const rivals = open.filter((place) => place.schedule?.id === schedule.id);
  const runIds = rivals.map(({ runId }) => runId);
  // Somebody asked for each slot of a backfill, so they take turns instead of dropping each other.
  if (fire.backfill) return rivals.length > 0 ? { kind: 'wait', runIds } : { kind: 'start' };
  if (policy === 'skip') {
    return rivals.length > 0 ? { kind: 'skip', reason: `overlap: run ${runIds[0]} had not ended` } : { kind: 'start' };
  }
  const others = [schedule.waitingSlot, schedule.lastRun?.slot, ...rivals.map((place) => place.schedule?.slot)];
  if (others.some((slot = 0) => slot > fire.slot)) return { kind: 'skip', reason: SUPERSEDED };
  if (rivals.length === 0) return { kind: 'start' };
  const replaces = policy === 'replace' && !rivals.some((place) => place.schedule?.backfill);
  return { kind: replaces ? 'replace' : 'wait', runIds };
}
