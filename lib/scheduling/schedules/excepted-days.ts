/** Sets of days on a zone's wall clock, each with the reason why it is excepted. Does no I/O. */
import { DAY } from '../../base/clock.ts';
import { namesCalendar, toDayNumber } from '../../formats/calendar/dates.ts';
import { splitRange } from '../../formats/calendar/event-line.ts';
import { isTimed, type CalendarEvent } from '../../formats/calendar/events.ts';
import type { Zone } from '../../formats/cron/zone.ts';

/** From one day number to another, both included. */
export interface DayRange {
  first: number;
  last: number;
  reason: string;
}

/** In order, and without overlaps. */
export type DaySet = readonly DayRange[];

/** A stored calendar is read once for all its schedules, so its days are worked out once for each of their zones. */
const daysByZone = new WeakMap<readonly CalendarEvent[], Map<string, DaySet>>();

export function dayOf(time: number, zone: Zone): number {
  return Math.floor(zone.wallClock(time) / DAY);
}

/** The dates and ranges of a schedule's own `except`. The reason of each is its text. */
export function daysOfItems(except: readonly string[]): DaySet {
  const ranges: DayRange[] = [];
  for (const item of except) {
    if (namesCalendar(item)) continue;
    const { from, to } = splitRange(item);
    const first = toDayNumber(from);
    ranges.push({ first, last: from === to ? first : toDayNumber(to), reason: item });
  }
  return withoutOverlaps(ranges);
}

export function daysOfEvents(events: readonly CalendarEvent[], zone: Zone): DaySet {
  const known = daysByZone.get(events) ?? new Map<string, DaySet>();
  const days = known.get(zone.name) ?? withoutOverlaps(events.map((event) => daysOfEvent(event, zone)));
  daysByZone.set(events, known.set(zone.name, days));
  return days;
}

function daysOfEvent(event: CalendarEvent, zone: Zone): DayRange {
  const { from, to, reason } = event;
  if (!isTimed(event)) return { first: toDayNumber(from), last: toDayNumber(to), reason };
  const start = Date.parse(from);
  // An event that ends at midnight does not touch the next day.
  return { first: dayOf(start, zone), last: dayOf(Math.max(start, Date.parse(to) - 1), zone), reason };
}

/** A day that several ranges have keeps the reason of the one that starts first. */
function withoutOverlaps(ranges: DayRange[]): DaySet {
  const days: DayRange[] = [];
  let taken = -Infinity;
  for (const range of ranges.sort((one, other) => one.first - other.first)) {
    if (range.last <= taken) continue;
    days.push(range.first > taken ? range : { ...range, first: taken + 1 });
    taken = range.last;
  }
  return days;
}

export function findDay(days: DaySet, day: number): DayRange | undefined {
  let [low, high] = [0, days.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((days[middle]?.last ?? Infinity) < day) low = middle + 1;
    else high = middle;
  }
  const range = days[low];
  return range && range.first <= day ? range : undefined;
}
