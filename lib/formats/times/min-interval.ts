/** Whether a recurrence ever has two slots that are closer than the operator allows. Clock changes are not counted. */
import { LRUCache } from 'lru-cache';
import { DAY, MINUTE } from '../../base/clock.ts';
import { range } from '../../base/collections.ts';
import { formatDuration } from '../../base/duration.ts';
import { InvalidInput } from '../../base/errors.ts';
import type { Cron } from '../cron/cron.ts';
import { describePair, minIntervalError, timesOfDay, type Pair } from '../cron/interval.ts';
import { findZone, type Zone } from '../cron/zone.ts';
import type { Recurrence } from './recurrence.ts';

/** These years include every calendar that a year can have. They are fixed, so the verdict is the same on any day. */
const START = Date.UTC(2027, 0);
const END = Date.UTC(2056, 0);
/** No zone changes its clocks and changes them back within this time. */
const STEADY = 21 * DAY;

/** One of several entries, prepared for a comparison with the others. */
interface Laid {
  number: number;
  /** Each offset from UTC that its days can have. */
  offsets: readonly number[];
  times: readonly number[];
  /** The starts of its days, ascending. Computed on first use, since most comparisons need only the times. */
  days: () => readonly number[];
}

/** A zone's offsets from `START` to `END`. A day on which the clocks change has none. */
interface Offsets {
  byDay: readonly (number | undefined)[];
  distinct: readonly number[];
}

const zoneOffsets = new LRUCache<string, Offsets>({ max: 50 });

export function checkSpacing(recurrence: Recurrence, minimum: number): void {
  const problem = spacingError(recurrence, minimum);
  if (problem) throw new InvalidInput(problem);
}

/** Returns the message that `checkSpacing` would throw, or undefined if the recurrence is allowed. */
export function spacingError(recurrence: Recurrence, minimum: number): string | undefined {
  switch (recurrence.kind) {
    case 'entry':
      return minIntervalError(recurrence, minimum);
    case 'entries':
      return unionError(recurrence.crons, minimum);
    case 'every':
      if (recurrence.period >= minimum) return undefined;
      return `It fires every ${formatDuration(recurrence.period)}, but the minimum interval is ${formatDuration(minimum)}.`;
    case 'at':
      return undefined;
  }
}

/** The closest two slots of a union belong to one entry or to two, so each entry and each pair is checked. */
function unionError(crons: readonly Cron[], minimum: number): string | undefined {
  // Entries name whole minutes.
  if (minimum <= MINUTE) return undefined;
  for (const [index, cron] of crons.entries()) {
    const problem = minIntervalError(cron, minimum);
    if (problem) return `Entry ${index + 1}: ${problem}`;
  }
  // Entries in one zone are compared on its clock, and entries in several zones in UTC.
  const isOneZone = new Set(crons.map(({ timezone }) => timezone)).size === 1;
  const laid = crons.map((cron, index) => lay(cron, index + 1, findZone(isOneZone ? 'UTC' : cron.timezone)));
  for (const [index, one] of laid.entries()) {
    for (const other of laid.slice(index + 1)) {
      const pair = tooClose(one, other, minimum);
      if (!pair) continue;
      const when = isOneZone ? '' : ` UTC, as on ${new Date(pair[0]).toISOString().slice(0, 10)}`;
      return (
        `Entries ${one.number} and ${other.number} fire at ${describePair(pair)}${when}, ` +
        `${formatDuration(pair[1] - pair[0])} apart, but the minimum interval is ${formatDuration(minimum)}. ` +
        'Space their times further apart, or make them coincide.'
      );
    }
  }
  return undefined;
}

function lay({ pattern }: Cron, number: number, zone: Zone): Laid {
  const { byDay, distinct } = offsetsOf(zone);
  const listDays = (): number[] => {
    const starts: number[] = [];
    for (let day = pattern.firstDayFrom(START); day !== undefined && day < END; day = pattern.firstDayFrom(day + DAY)) {
      const offset = byDay[(day - START) / DAY];
      if (offset !== undefined) starts.push(day - offset);
    }
    return starts;
  };
  let days: number[] | undefined;
  return { number, offsets: distinct, times: timesOfDay(pattern), days: () => (days ??= listDays()) };
}

function offsetsOf(zone: Zone): Offsets {
  let offsets = zoneOffsets.get(zone.name);
  if (!offsets) {
    const byDay = range((END - START) / DAY).map((index) => offsetThroughout(START + index * DAY, zone));
    offsets = { byDay, distinct: [...new Set(byDay)].filter((offset) => offset !== undefined) };
    zoneOffsets.set(zone.name, offsets);
  }
  return offsets;
}

/** The zone's offset on the day that starts at the wall-clock time `midnight`. Undefined if it changes that day. */
function offsetThroughout(midnight: number, zone: Zone): number | undefined {
  // Asking about each of 10,000 days is slow, so this first looks at the two ends of a longer stretch.
  const stretch = Math.floor(midnight / STEADY) * STEADY;
  const early = zone.around(stretch).before;
  if (early === zone.around(stretch + STEADY).after) return early;
  const { before, at, after } = zone.around(midnight);
  if (at <= midnight - Math.max(before, after)) return after;
  return at >= midnight + DAY - Math.min(before, after) ? before : undefined;
}

/** Finds a slot of each entry such that the two differ, but by less than `limit`. */
function tooClose(one: Laid, other: Laid, limit: number): Pair | undefined {
  const byDistance = new Map<number, Pair | undefined>();
  const compareDays = (distance: number): Pair | undefined => {
    if (!byDistance.has(distance)) byDistance.set(distance, closestTimes(one.times, other.times, distance, limit));
    return byDistance.get(distance);
  };
  // If the times of day are far enough apart, the days do not matter.
  const shifts = one.offsets.flatMap((offset) => other.offsets.map((otherOffset) => (offset - otherOffset) % DAY));
  const nearby = shifts.flatMap((shift) => [-2, -1, 0, 1, 2].map((days) => shift + days * DAY));
  if (limit <= DAY && !nearby.some(compareDays)) return undefined;

  const otherDays = other.days();
  let first = 0;
  for (const day of one.days()) {
    while ((otherDays[first] ?? Infinity) <= day - DAY - limit) first++;
    for (let index = first; (otherDays[index] ?? Infinity) < day + DAY + limit; index++) {
      const pair = compareDays((otherDays[index] ?? 0) - day);
      if (pair) return [day + pair[0], day + pair[1]];
    }
  }
  return undefined;
}

/** The closest two different times of two days, the second `distance` after the first, if less than `limit` apart. */
function closestTimes(
  times: readonly number[],
  otherTimes: readonly number[],
  distance: number,
  limit: number,
): Pair | undefined {
  const merged = [...new Set([...times, ...otherTimes.map((time) => time + distance)])].sort((a, b) => a - b);
  let closest: Pair | undefined;
  for (const [index, later] of merged.entries()) {
    const earlier = merged[index - 1] ?? -Infinity;
    if (later - earlier < (closest ? closest[1] - closest[0] : limit)) closest = [earlier, later];
  }
  return closest;
}
