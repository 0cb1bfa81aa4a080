/** The `catch_up` control: which late slots still run, and which are missed. Does no I/O. */
import type { CatchUp } from '../../formats/schedule-controls.ts';
import type { Exceptions } from './exceptions.ts';
import { GRACE, slotsFrom, type Timetable } from './timetable.ts';

export interface CatchUpRules {
  catchUp: CatchUp;
  /** With `catchUp: 'all'`, a slot that is later than this is missed all the same. */
  window: number;
  exceptions: Exceptions;
}

export interface SlotRange {
  from: number;
  until: number;
  count: number;
  /** The reason, if the slots are excepted. */
  excepted?: string;
}

/** The most slots that one outage catches up on. Excepted slots build nothing, and do not count. */
const MAX_CATCH_UP = 100;
/** The most slots that are queued after an outage, with the excepted ones between and after those that build. */
const MAX_QUEUED = 1000;

export function isMissed(timetable: Timetable, slot: number, now: number, rules: CatchUpRules): boolean {
  const { catchUp, window, exceptions } = rules;
  const late = now - timetable.fireTime(slot);
  if (late <= GRACE) return false;
  if (catchUp !== 'latest') return catchUp === 'none' || late > window;
  // Only the latest slot runs, so this one is missed if the next that could run has come too.
  const next = exceptions.next(slot);
  return next !== undefined && timetable.fireTime(next) <= now;
}

/**
 * Returns the range of slots from the cursor on that will not be queued, which are always the oldest ones. Its `count`
 * leaves out those that are excepted.
 */
export function missedFrom(
  timetable: Timetable,
  cursor: number,
  now: number,
  rules: CatchUpRules,
): SlotRange | undefined {
  let missed: SlotRange | undefined;
  const kept: { slot: number; builds: boolean }[] = [];
  let builds = 0;
  const dropOldest = (): void => {
    const oldest = kept.shift();
    if (!oldest) return;
    builds -= Number(oldest.builds);
    missed = { from: cursor, until: oldest.slot, count: (missed?.count ?? 0) + Number(oldest.builds) };
  };
  for (const slot of slotsFrom(timetable, cursor, now - GRACE - 1)) {
    const isBuild = rules.exceptions.reasonAt(slot) === undefined;
    kept.push({ slot, builds: isBuild });
    builds += Number(isBuild);
    if (builds > MAX_CATCH_UP || kept.length > MAX_QUEUED || (isBuild && isMissed(timetable, slot, now, rules))) {
      dropOldest();
    }
    // These need no message each: the outage's summary records them as skipped.
    while (kept[0]?.builds === false) dropOldest();
  }
  return missed;
}

/**
 * Groups consecutive slots into ranges. A slot in `excluded` is left out, and ends the range before it. Excepted slots
 * get ranges of their own, one for each reason.
 */
export function groupIntoRanges(
  slots: Iterable<number>,
  excluded: ReadonlySet<number>,
  exceptions: Exceptions,
): SlotRange[] {
  const ranges: SlotRange[] = [];
  let current: SlotRange | undefined;
  for (const slot of slots) {
    const excepted = exceptions.reasonAt(slot);
    if (excluded.has(slot)) {
      current = undefined;
    } else if (current && current.excepted === excepted) {
      current.until = slot;
      current.count += 1;
    } else {
      current = { from: slot, until: slot, count: 1, excepted };
      ranges.push(current);
    }
  }
  return ranges;
}
