import { DAY } from '../../base/clock.ts';
import type { Pattern } from './pattern.ts';
import type { Zone } from './zone.ts';

/** The first instant strictly after `after` at which the pattern fires in the zone. */
export function nextSlot(pattern: Pattern, zone: Zone, after: number): number | undefined {
  return pattern.hour.values.length === 24 ? nextShown(pattern, zone, after) : nextReached(pattern, zone, after);
}

/** Each wall-clock time fires once, when the clock first reaches or passes it. */
function nextReached(pattern: Pattern, zone: Zone, after: number): number | undefined {
  const now = zone.around(after);
  // Counting from the latest time the clock has shown keeps a repeated hour from firing again.
  const latest = after < now.at ? after + now.before : Math.max(after + now.after, now.at - 1 + now.before);
  const wall = pattern.next(latest);
  if (wall === undefined) return undefined;
  const then = zone.around(wall);
  return wall - then.before < then.at ? wall - then.before : Math.max(then.at, wall - then.after);
}

/** Fires whenever the clock shows a matching time: twice in a repeated hour, never in a gap. */
function nextShown(pattern: Pattern, zone: Zone, after: number): number | undefined {
  let from = after + 1;
  for (;;) {
    const shift = zone.around(from);
    const offset = from < shift.at ? shift.before : shift.after;
    const wall = pattern.next(from - 1 + offset);
    if (wall === undefined) return undefined;
    const slot = wall - offset;
    if (from < shift.at && slot >= shift.at) from = shift.at;
    else if (slot - from <= DAY) return slot;
    // The offset is known for a day only, so come closer and ask again.
    else from = Math.max(from + DAY, slot - 2 * DAY);
  }
}
