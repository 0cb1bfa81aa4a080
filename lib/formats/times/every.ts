/** `every`: an interval such as `90m`, `2w` or `14d at 02:30`, counted from the schedule's start. */
import { DAY, HOUR, MINUTE, SECOND } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { quoteEscaped } from '../cron/quote.ts';
import { END_OF_TIME, type SlotSource } from '../cron/slot-source.ts';
import { nextOncePerTime } from '../cron/slots.ts';
import { cleanPasted } from '../cron/spelling.ts';
import { zoneWarnings } from '../cron/warnings.ts';
import { findZone, type Zone } from '../cron/zone.ts';

export const WEEK = 7 * DAY;
const MAX_PERIOD_DAYS = 3660;

const UNITS = new Map([
  ...['w', 'week', 'weeks'].map((word) => [word, WEEK] as const),
  ...['d', 'day', 'days'].map((word) => [word, DAY] as const),
  ...['h', 'hr', 'hrs', 'hour', 'hours'].map((word) => [word, HOUR] as const),
  ...['m', 'min', 'mins', 'minute', 'minutes'].map((word) => [word, MINUTE] as const),
]);

/** What an interval is counted from. If both `startsAt` and `firstDay` are set, the later one counts. */
export interface Start {
  startsAt?: number;
  /** As `YYYY-MM-DD`. */
  firstDay?: string;
  /** Stands in for a start if neither is set. See `anchorFor`. */
  anchor?: number;
}

export interface Every extends SlotSource {
  readonly kind: 'every';
  /** A whole number of days follows the wall clock. Any other period is elapsed time. */
  readonly period: number;
  /** The time after `at`, in ms since midnight. */
  readonly timeOfDay: number | undefined;
  /** The wall-clock time of the first slot. Undefined if there is no start yet, and so no slot. */
  readonly firstWall: number | undefined;
}

type Interval = Pick<Every, 'period' | 'timeOfDay'>;

/** A slot, and the wall-clock time that it stands for. The clock shows another time if it skips that one. */
interface FirstSlot {
  time: number;
  wall: number;
}

export function parseEvery(text: string, timezone = '', start: Start = {}): Every {
  const zoneName = timezone.trim() || 'UTC';
  const zone = findZone(zoneName);
  const interval = readInterval(cleanPasted(text));
  const { period, timeOfDay } = interval;
  const first = firstSlot(start, interval, zone);

  const next = (after: number): number | undefined => {
    if (!first || !(after < END_OF_TIME)) return undefined;
    const slot = after < first.time ? first.time : slotAfter(first, period, zone, Math.floor(after));
    return slot !== undefined && slot < END_OF_TIME ? slot : undefined;
  };
  return {
    kind: 'every',
    period,
    timeOfDay,
    firstWall: first?.wall,
    timezone: zone.name,
    next,
    names: (time) => next(time - 1) === time,
    get warnings() {
      return zoneWarnings(zoneName, undefined);
    },
  };
}

/**
 * The start for an interval that is saved at `now` without one: the next time that the clock shows its time of day, or
 * else the present minute.
 */
export function anchorFor(text: string, timezone: string | undefined, now: number): number | undefined {
  const every = parseEvery(text, timezone, { startsAt: now + 1 });
  return every.timeOfDay === undefined ? now - (now % MINUTE) : every.next(now);
}

function slotAfter(first: FirstSlot, period: number, zone: Zone, after: number): number | undefined {
  const stepPast = (origin: number, time: number): number =>
    origin + (Math.floor((time - origin) / period) + 1) * period;
  if (period % DAY !== 0) return stepPast(first.time, after);
  return nextOncePerTime({ next: (wall) => stepPast(first.wall, wall) }, zone, after);
}

function firstSlot(start: Start, { period, timeOfDay }: Interval, zone: Zone): FirstSlot | undefined {
  const { startsAt, firstDay, anchor } = start;
  const onClock = (wall: number): FirstSlot => ({ wall, time: zone.whenClockReaches(wall) });
  const midnight = firstDay ? Date.parse(firstDay) : undefined;
  if (midnight !== undefined && zone.whenClockReaches(midnight) >= (startsAt ?? -Infinity)) {
    return onClock(midnight + (timeOfDay ?? 0));
  }
  const from = startsAt ?? anchor;
  if (from === undefined) return undefined;
  // The API names a slot by its second.
  const time = Math.ceil(from / SECOND) * SECOND;
  const wall = zone.wallClock(time);
  if (timeOfDay === undefined) {
    if (startsAt !== undefined) return { time, wall };
    // This anchor is the minute of a save, and a save starts no build.
    return period % DAY === 0 ? onClock(wall + period) : { time: time + period, wall: zone.wallClock(time + period) };
  }
  // An anchor fixes only the day, so that a change to the time of day does not move the schedule to other days.
  let first = onClock(Math.floor(wall / DAY) * DAY + timeOfDay);
  if (startsAt !== undefined && first.time < startsAt) first = onClock(first.wall + DAY);
  return first;
}

function readInterval(text: string): Interval {
  const [, length = '', clock] = /^(?:every )?(.*?)(?:,? at (.*))?$/i.exec(text) ?? [];
  const period = readPeriod(length);
  if (clock === undefined) return { period, timeOfDay: undefined };
  const [, hours, minutes] = /^([01]?\d|2[0-3]):([0-5]\d)$/.exec(clock) ?? [];
  if (!hours) throw new InvalidInput(`${quoteEscaped(clock)} is not a time of day. Write it as in "14d at 02:30".`);
  if (period % DAY !== 0) {
    throw new InvalidInput(
      'A time of day needs an interval of whole days. To set the first slot of a shorter one, use starts_at.',
    );
  }
  return { period, timeOfDay: Number(hours) * HOUR + Number(minutes) * MINUTE };
}

function readPeriod(text: string): number {
  const compact = text.replaceAll(' ', '').toLowerCase();
  // Other tools write months as M.
  if (/\d ?M$/.test(text) && !/\d[hd]/.test(compact)) {
    throw new InvalidInput(
      `${quoteEscaped(text)} could mean minutes or months. Write m for minutes; for months, use a cron entry.`,
    );
  }
  if (/^\d*(mo|mon|months?|y|yrs?|years?)$/.test(compact)) {
    throw new InvalidInput(
      'Months and years differ in length. Use a cron entry, such as "0 2 1 */3 *" for each quarter.',
    );
  }
  // A unit alone, as in "every: week", counts as one of it.
  const counted = UNITS.has(compact) ? `1${compact}` : compact;
  const parts = /^(\d{1,9}[a-z]{1,7}){1,4}$/.test(counted) ? [...counted.matchAll(/(\d+)([a-z]+)/g)] : [];
  const period = parts.reduce((sum, [, amount, unit = '']) => sum + Number(amount) * (UNITS.get(unit) ?? NaN), 0);
  if (!(period > 0) || /\d \d/.test(text)) {
    throw new InvalidInput(
      `${quoteEscaped(text)} is not an interval. Give whole weeks, days, hours or minutes, ` +
        'as in 2w, 14d, 36h, 1h30m or "14d at 02:30".',
    );
  }
  if (period > MAX_PERIOD_DAYS * DAY)
    throw new InvalidInput(`The interval is longer than the limit of ${MAX_PERIOD_DAYS}d.`);
  return period;
}
