/** Converts a pattern's wall-clock times to instants. This is where daylight saving changes are handled. */
import { DAY } from '../../base/clock.ts';
import type { Pattern } from './pattern.ts';
import type { Zone } from './zone.ts';

/**
 * Returns the first instant strictly after `after` at which the pattern fires in the zone. A pattern that matches every
 * hour keeps its rhythm through a clock change. Any other fires exactly once for each time that it matches.
 */
export function nextSlot(pattern: Pattern, zone: Zone, after: number): number | undefined {
  return pattern.hour.values.length === 24
    ? nextEveryOccurrence(pattern, zone, after)
    : nextOncePerTime(pattern, zone, after);
}

/** Each wall-clock time fires once, when the clock first reaches or passes it. */
export function nextOncePerTime(pattern: Pick<Pattern, 'next'>, zone: Zone, after: number): number | undefined {
  const shiftNow = zone.around(after);
  // Counting from the latest time the clock has shown keeps a repeated hour from firing again.
  const latest =
    after < shiftNow.at ? after + shiftNow.before : Math.max(after + shiftNow.after, shiftNow.at - 1 + shiftNow.before);
  const wall = pattern.next(latest);
  return wall === undefined ? undefined : zone.whenClockReaches(wall);
}

/** Fires whenever the clock shows a matching time: twice in a repeated hour, never in a gap. */
function nextEveryOccurrence(pattern: Pattern, zone: Zone, after: number): number | undefined {
  let from = after + 1;
  for (;;) {
    const shift = zone.around(from);
    const offset = from < shift.at ? shift.before : shift.after;
    const wall = pattern.next(from - 1 + offset);
    if (wall === undefined) return undefined;
    const slot = wall - offset;
    if (from < shift.at && slot >= shift.at) from = shift.at;
    else if (slot - from <= DAY) return slot;
    // `zone.around` covers only a day on each side, so move closer to the slot and look up the offset again.
    else from = Math.max(from + DAY, slot - 2 * DAY);
  }
}
