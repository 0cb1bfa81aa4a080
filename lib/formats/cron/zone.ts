import { LRUCache } from 'lru-cache';
import { DAY, HOUR, MINUTE, SECOND } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { explainUnknownZone } from './zone-guess.ts';

/** A zone's UTC offset is `before` until the instant `at`, and `after` from then on. */
export interface Shift {
  readonly before: number;
  readonly at: number;
  readonly after: number;
}

const NO_SHIFT: Shift = { before: 0, at: -Infinity, after: 0 };
const MAX_NAME_LENGTH = 64;
/** A search past 1,000 excepted dates can look at two days for each. */
const CACHED_DAYS = 2048;

/** Intl also takes abbreviations that are not zones, and reads BST as Bangladesh. */
const THREE_LETTER_ZONES = new Set('UTC UCT GMT CET EET MET WET EST MST HST PRC ROC ROK'.split(' '));

export class Zone {
  readonly name: string;
  readonly #format: Intl.DateTimeFormat;
  // With `max`, the cache would allocate all its room in advance, for every zone.
  readonly #shifts = new LRUCache<number, Shift>({ maxSize: CACHED_DAYS, sizeCalculation: () => 1 });

  constructor(name: string) {
    const format = offsetFormat(name);
    if (!format) throw new InvalidInput(explainUnknownZone(name));
    this.#format = format;
    this.name = displayName(name, this.#format.resolvedOptions().timeZone);
  }

  /**
   * Returns the offsets from a day before `time` to a day after it. One shift is enough, because no zone changes its
   * clocks twice in three days.
   */
  around(time: number): Shift {
    if (this.name === 'UTC') return NO_SHIFT;
    const day = Math.floor(time / DAY);
    let shift = this.#shifts.get(day);
    if (!shift) {
      shift = this.#findShift((day - 1) * DAY, (day + 2) * DAY);
      this.#shifts.set(day, shift);
    }
    return shift;
  }

  /** What the zone's clock shows at an instant, as the Unix ms at which a clock in UTC shows the same. */
  wallClock(time: number): number {
    const { before, at, after } = this.around(time);
    return time + (time < at ? before : after);
  }

  /** The instant when the clock first shows a wall-clock time or, if it skips that time, jumps over it. */
  whenClockReaches(wall: number): number {
    const { before, at, after } = this.around(wall);
    return wall - before < at ? wall - before : Math.max(at, wall - after);
  }

  #findShift(start: number, end: number): Shift {
    const before = this.#offsetAt(start);
    const after = this.#offsetAt(end);
    if (before === after) return { before, at: -Infinity, after };
    while (end - start > SECOND) {
      const middle = start + Math.floor((end - start) / 2 / SECOND) * SECOND;
      if (this.#offsetAt(middle) === before) start = middle;
      else end = middle;
    }
    return { before, at: end, after };
  }

  #offsetAt(time: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(this.#format.format(time)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND);
  }
}

const zones = new LRUCache<string, Zone>({ max: 1000 });

/** The IANA zone of that name, in any letter case. */
export function findZone(name: string): Zone {
  const key = name.toLowerCase();
  let zone = zones.get(key);
  if (!zone) {
    zone = new Zone(name);
    zones.set(key, zone);
  }
  return zone;
}

export function isZone(name: string): boolean {
  return zones.has(name.toLowerCase()) || offsetFormat(name) !== undefined;
}

function offsetFormat(name: string): Intl.DateTimeFormat | undefined {
  const plausible = name.length === 3 ? THREE_LETTER_ZONES.has(name.toUpperCase()) : /^[a-z]/i.test(name);
  if (!plausible || name.length > MAX_NAME_LENGTH) return undefined;
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset', hour: 'numeric' });
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/**
 * Chooses the name to show. Intl resolves Asia/Kolkata and Europe/Kyiv to their former names, so a place keeps the name
 * that it was given, with its capitals corrected.
 */
function displayName(given: string, resolved: string): string {
  const lower = given.toLowerCase();
  if (lower === resolved.toLowerCase() || !/^(africa|america|asia|atlantic|europe|pacific|us)\//.test(lower)) {
    return resolved;
  }
  return lower.replace(/^us|(?<![a-z])[a-z]/g, (start) => start.toUpperCase());
}
