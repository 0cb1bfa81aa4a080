/** The `catch_up` control: which late slots still run, and which are missed. Does no I/O. */
import type { CatchUp } from '../../formats/schedule-controls.ts';
import { GRACE, slotsFrom, type Timetable } from './timetable.ts';

export interface CatchUpRules {
  catchUp: CatchUp;
  /** With `catchUp: 'all'`, a slot that is later than this is missed all the same. */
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
  // Only the latest slot runs, so this one is missed if the next has come too.
  const next = timetable.next(slot);
  return next !== undefined && timetable.fireTime(next) <= now;
}

/** Returns the range of slots from the cursor on that will not run. The missed slots are always the oldest ones. */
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
      const oldest = kept.shift() ?? slot;
      missed = { from: cursor, until: oldest, count: (missed?.count ?? 0) + 1 };
    }
  }
  return missed;
}

/** Groups consecutive slots into ranges. A slot in `excluded` is left out, and ends the range before it. */
export function groupIntoRanges(slots: Iterable<number>, excluded: ReadonlySet<number>): SlotRange[] {
  const ranges: SlotRange[] = [];
  let current: SlotRange | undefined;
  for (const slot of slots) {
    if (excluded.has(slot)) {
      current = undefined;
    } else if (current) {
      current.until = slot;
      current.count += 1;
    } else {
      current = { from: slot, until: slot, count: 1 };
      ranges.push(current);
    }
  }
  return ranges;
}
