/** What becomes of slots that Belfry reaches late. Pure. */
import type { CatchUp } from '../../formats/schedule-controls.ts';
import { GRACE, slotsFrom, type Timetable } from './timetable.ts';

export interface CatchUpRules {
  catchUp: CatchUp;
  /** How far back `all` reaches. */
  window: number;
}

export interface SlotRange {
  from: number;
  until: number;
  count: number;
}

/** The most slots that one outage catches up on. */
const MAX_CATCH_UP = 100;

export function isMissed(timetable: Timetable, slot: number, now: number, { catchUp, window }: CatchUpRules): boolean {
  const late = now - timetable.fireTime(slot);
  if (late <= GRACE) return false;
  if (catchUp !== 'latest') return catchUp === 'none' || late > window;
  const next = timetable.next(slot);
  return next !== undefined && timetable.fireTime(next) <= now;
}

/** The slots from the cursor on that will not run. They are always the oldest. */
export function missedFrom(
  timetable: Timetable,
  cursor: number,
  now: number,
  rules: CatchUpRules,
): SlotRange | undefined {
  let missed: SlotRange | undefined;
  const kept: number[] = [];
  for (const slot of slotsFrom(timetable, cursor, now - GRACE - 1)) {
    kept.push(slot);
    if (kept.length > MAX_CATCH_UP || isMissed(timetable, slot, now, rules)) {
      missed = { from: cursor, until: kept.shift() ?? slot, count: (missed?.count ?? 0) + 1 };
    }
  }
  return missed;
}

/** Sums slots up as unbroken stretches, leaving out those that are `taken`. */
export function groupIntoRanges(slots: Iterable<number>, taken: ReadonlySet<number>): SlotRange[] {
  const result: SlotRange[] = [];
  let open: SlotRange | undefined;
  for (const slot of slots) {
    if (taken.has(slot)) open = undefined;
    else if (open) Object.assign(open, { until: slot, count: open.count + 1 });
    else result.push((open = { from: slot, until: slot, count: 1 }));
  }
  return result;
}
