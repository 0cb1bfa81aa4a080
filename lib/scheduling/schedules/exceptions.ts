/**
 * A schedule's `except`. An excepted slot is still a slot: the tick queues it, and the worker records it as skipped. So
 * the timetable and the due index know nothing of this, and a calendar may change up to the last moment. Does no I/O.
 */
import { DAY } from '../../base/clock.ts';
import { calendarsNamedIn, namesCalendar, toDayNumber } from '../../formats/calendar/dates.ts';
import type { CalendarEvent } from '../../formats/calendar/events.ts';
import { findZone, type Zone } from '../../formats/cron/zone.ts';
import type { Recurrence } from '../../formats/times/recurrence.ts';
import { dayOf, daysOfEvents, daysOfItems, findDay, type DaySet } from './excepted-days.ts';
import { createTimetable, scheduleRecurrence, type Times } from './timetable.ts';

export interface CalendarContents {
  events: readonly CalendarEvent[];
  /** The last day up to which its repeating events are listed, if they go on after it. */
  horizon?: string;
}

/** By name. A calendar that does not exist is left out. */
export type Calendars = ReadonlyMap<string, CalendarContents>;

export const NO_CALENDARS: Calendars = new Map();

export interface ExceptedTimes extends Times {
  except?: string[];
}

export interface Exceptions {
  /** Why the slot is skipped, or undefined if it is not. */
  reasonAt(slot: number): string | undefined;
  /** Why nobody can say whether the slot is excepted: a calendar is missing, or has run out. */
  doubtAt(slot: number): string | undefined;
  /** The first slot after a time that is not excepted. */
  next(after: number): number | undefined;
}

/** Gives the first day, from a day number on, on which a slot may fall. */
type DayFinder = (day: number) => number;

const MAX_ITEMS_DESCRIBED = 3;

export function createExceptions(times: ExceptedTimes, calendars: Calendars): Exceptions {
  const timetable = createTimetable(times);
  const { except } = times;
  if (!except) return { reasonAt: () => undefined, doubtAt: () => undefined, next: (after) => timetable.next(after) };

  const recurrence = scheduleRecurrence(times);
  const zone = findZone(recurrence.timezone);
  const names = calendarsNamedIn(except);
  const sources = [
    { label: 'the schedule', days: daysOfItems(except) },
    ...names.map((name) => ({ label: `the calendar ${name}`, days: daysOfCalendar(calendars.get(name), zone) })),
  ];
  const sets = sources.map(({ days }) => days);
  let finders: DayFinder[] | undefined;
  return {
    reasonAt(slot) {
      const day = dayOf(slot, zone);
      for (const { label, days } of sources) {
        const range = findDay(days, day);
        if (range) return `excepted by ${label}${range.reason && `: ${range.reason}`}`;
      }
      return undefined;
    },
    doubtAt: (slot) => names.map((name) => doubtAbout(name, calendars.get(name), dayOf(slot, zone))).find(Boolean),
    next(after) {
      for (let slot = timetable.next(after); slot !== undefined;) {
        const day = dayOf(slot, zone);
        if (firstFreeDay(sets, day, sameDay) === day) return slot;
        finders ??= dayFinders(recurrence);
        let free = Infinity;
        for (const finder of finders) free = Math.min(free, firstFreeDay(sets, day, finder));
        if (free === Infinity) return undefined;
        slot = timetable.next(Math.max(slot, zone.whenClockReaches(free * DAY) - 1));
      }
      return undefined;
    },
  };
}

function daysOfCalendar(calendar: CalendarContents | undefined, zone: Zone): DaySet {
  return calendar ? daysOfEvents(calendar.events, zone) : [];
}

function doubtAbout(name: string, calendar: CalendarContents | undefined, day: number): string | undefined {
  if (!calendar) return `the org has no calendar named "${name}"; add it, or take it out of except`;
  if (!calendar.horizon || day <= toDayNumber(calendar.horizon)) return undefined;
  return `the calendar "${name}" lists its repeating events only up to ${calendar.horizon}; upload its file again`;
}

function firstFreeDay(sets: DaySet[], from: number, finder: DayFinder): number {
  for (let day = finder(from); ;) {
    let last = -Infinity;
    for (const days of sets) last = Math.max(last, findDay(days, day)?.last ?? last);
    if (last < day) return day;
    day = finder(last + 1);
  }
}

const sameDay: DayFinder = (day) => day;

/**
 * Asking for a slot looks up the zone's offset, which is too slow to do for each of 500 excepted Mondays. These find the
 * days of a recurrence on the wall clock alone. Elapsed intervals and entries in several zones have no such days, and
 * rely on the zone's cache.
 */
function dayFinders(recurrence: Recurrence): DayFinder[] {
  if (recurrence.kind === 'every' && recurrence.period % DAY === 0 && recurrence.firstWall !== undefined) {
    const [first, step] = [Math.floor(recurrence.firstWall / DAY), recurrence.period / DAY];
    return [(day) => first + Math.ceil((day - first) / step) * step];
  }
  if (recurrence.kind !== 'entry' && recurrence.kind !== 'entries') return [sameDay];
  const crons = recurrence.kind === 'entries' ? recurrence.crons : [recurrence];
  if (crons.some(({ timezone }) => timezone !== recurrence.timezone)) return [sameDay];
  const byDayFields = new Map(crons.map(({ entry, pattern }) => [entry.split(' ').slice(2).join(' '), pattern]));
  return [...byDayFields.values()].map((pattern) => (day) => (pattern.firstDayFrom(day * DAY) ?? Infinity) / DAY);
}

/** Adds the exceptions to the description of a recurrence. */
export function describeWithExceptions(description: string, except: readonly string[] = []): string {
  if (except.length === 0) return description;
  const dates = except.filter((item) => !namesCalendar(item));
  const describeDates = (item: string): string =>
    item.includes('..') ? `from ${item.replace('..', ' to ')}` : `on ${item}`;
  const kinds = dates.some((item) => item.includes('..')) ? 'dates and ranges' : 'dates';
  const names = calendarsNamedIn(except);
  const list = new Intl.ListFormat('en-GB');
  const parts = dates.length > MAX_ITEMS_DESCRIBED ? [`on ${dates.length} ${kinds}`] : dates.map(describeDates);
  if (names.length > 0) parts.push(`on the days of the calendar${names.length > 1 ? 's' : ''} ${list.format(names)}`);
  return `${description}, except ${list.format(parts)}`;
}
