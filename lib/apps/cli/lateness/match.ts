/** Works out which slot each of a host's scheduled runs was for. No host records that. */
import { DAY, HOUR } from '../../../base/clock.ts';

export interface Matching {
  /** How late each run was that has a slot, in milliseconds. */
  lateness: number[];
  /** Slots without a run. */
  dropped: number;
  /** The last slots, whose runs may yet come. They are not among the dropped. */
  pending: number;
  /** The dropped slots that come before the first slot with a run. */
  droppedAtStart: number;
  /** Runs that came after the slot that follows their own. */
  overtaken: number;
  /** Runs whose slot follows a dropped one, and which may have been for that one instead. */
  afterDropped: number;
  /** Runs for which no slot was left. */
  extra: number;
}

/** A slot with no run is given this long, or as long as the latest run took, before it counts as dropped. */
const MIN_PATIENCE = HOUR;
/** Without this bound, one repeated run of a nightly would make every earlier run seem a day late. */
const MAX_OVERTAKEN_LATENESS = DAY;

/**
 * Gives each run the latest slot before it that no later run has taken. Of all the matchings that keep the runs in
 * order, this is the kindest to the host, so each lateness is a lower bound. A time may appear twice among the slots.
 */
export function matchRuns(slotTimes: readonly number[], runTimes: readonly number[], now: number): Matching {
  const slots = slotTimes.toSorted((a, b) => a - b);
  const runOfSlot = new Map<number, number>();
  let overtaken = 0;
  let extra = 0;
  let latest = slots.length - 1;
  let lastFree = latest;
  for (const run of runTimes.toSorted((a, b) => b - a)) {
    while ((slots[latest] ?? -Infinity) > run) latest--;
    // This run and all earlier ones were for slots before the period.
    if (latest < 0) break;
    const index = Math.min(latest, lastFree);
    const slot = slots[index];
    const isOvertaken = slot !== slots[latest];
    if (slot === undefined || (isOvertaken && run - slot >= MAX_OVERTAKEN_LATENESS)) {
      extra++;
      continue;
    }
    if (isOvertaken) overtaken++;
    runOfSlot.set(index, run);
    lastFree = index - 1;
  }

  const lateness = slots.flatMap((slot, index) => {
    const run = runOfSlot.get(index);
    return run === undefined ? [] : [run - slot];
  });
  const matched = [...runOfSlot.keys()].reverse();
  const patience = lateness.reduce((longest, late) => Math.max(longest, late), MIN_PATIENCE);
  const pending = slots.slice((matched.at(-1) ?? -1) + 1).filter((slot) => now - slot <= patience).length;
  return {
    lateness,
    dropped: slots.length - matched.length - pending,
    pending,
    droppedAtStart: matched[0] ?? 0,
    overtaken,
    afterDropped: matched.filter((index) => index > 0 && !runOfSlot.has(index - 1)).length,
    extra,
  };
}
