/** Lists the occurrences of one VEVENT. */
import { DAY, toIso } from '../../../base/clock.ts';
import { toDate } from '../dates.ts';
import { toReason, type CalendarEvent } from '../events.ts';
import { faultAt, properties, property, textOf, type Component, type Property } from './components.ts';
import { expandRule, type Budget } from './rule.ts';
import { readLength, readMoment, startOfWallDay, type Length, type Moment } from './values.ts';
import type { ToInstant } from './zones.ts';

/** Keeps every end within the years that have four digits. */
const END_OF_TIME = Date.UTC(8999, 0);

/** What the events of a file share while it is read. */
export interface Reading {
  /** Occurrences that ended before this time are left out. */
  since: number;
  /** Rules are expanded up to this time. */
  horizon: number;
  budget: Budget;
  zoneOf: (moment: Moment) => ToInstant;
  /** Called for a rule that goes on past the horizon. */
  onCutOff: () => void;
}

/** `replaced` names the occurrences that other VEVENTs move or cancel. */
export function* occurrencesOf(event: Component, replaced: Moment[], reading: Reading): Generator<CalendarEvent> {
  const { since, horizon, budget, zoneOf } = reading;
  const [exrule] = event.lines.get('EXRULE') ?? [];
  if (exrule) throw faultAt(exrule, 'EXRULE is not supported. List the days to leave out in EXDATE.');
  const dtstart = property(event, 'DTSTART');
  if (!dtstart) throw faultAt(event, 'the event has no DTSTART');
  const start = readMoment(dtstart);
  const length = lengthOf(event, start, reading);
  const reason = toReason(textOf(event, 'SUMMARY'));
  // Outlook can save an all-day event as the times of two midnights.
  const isAllDay = textOf(event, 'X-MICROSOFT-CDO-ALLDAYEVENT') === 'TRUE';
  const exdates = properties(event, 'EXDATE').flatMap((list) =>
    list.source.split(',').map((text) => readMoment(list, text)),
  );
  const isRemoved = matcher([...exdates, ...replaced], start, reading);

  function* occurrence(moment: Moment, { days, exact }: Length): Generator<CalendarEvent> {
    const wallEnd = Math.min(moment.wall + days * DAY + exact, END_OF_TIME);
    if (wallEnd < since || moment.wall >= END_OF_TIME || isRemoved(moment)) return;
    if (isAllDay) {
      yield { ...daysBetween(nearestMidnight(moment.wall), nearestMidnight(wallEnd)), reason };
    } else if (moment.tzid === undefined) {
      yield { ...daysBetween(moment.wall, wallEnd), reason };
    } else {
      const toInstant = zoneOf(moment);
      yield { from: toIso(toInstant(moment.wall)), to: toIso(toInstant(wallEnd - exact) + exact), reason };
    }
  }

  // An occurrence that started earlier may still be going on.
  const options = { since: since - length.days * DAY - length.exact, horizon, budget };
  const rules = properties(event, 'RRULE');
  if (rules.length === 0) yield* occurrence(start, length);
  for (const rule of rules) {
    const { starts, isCutOff } = expandRule(rule, start, { ...options, toInstant: zoneOf(start) });
    if (isCutOff) reading.onCutOff();
    for (const wall of starts) yield* occurrence({ ...start, wall }, length);
  }
  for (const list of properties(event, 'RDATE')) {
    for (const text of list.source.split(',')) {
      const [from, to] = text.split('/');
      const moment = readMoment(list, from);
      yield* occurrence(moment, to === undefined ? length : lengthOfPeriod(list, moment, to, reading));
    }
  }
}

/** The days from one wall time up to another, which is not included. An event without a length still has its day. */
function daysBetween(start: number, end: number): Pick<CalendarEvent, 'from' | 'to'> {
  return { from: toDate(Math.floor(start / DAY)), to: toDate(Math.floor(Math.max(start, end - 1) / DAY)) };
}

function nearestMidnight(wall: number): number {
  return Math.round(wall / DAY) * DAY;
}

function lengthOf(event: Component, start: Moment, reading: Reading): Length {
  const [dtend, duration] = [property(event, 'DTEND'), property(event, 'DURATION')];
  if (dtend) return lengthUntil(start, readMoment(dtend), reading);
  return duration ? readLength(duration) : { days: 0, exact: 0 };
}

function lengthOfPeriod(list: Property, start: Moment, end: string, reading: Reading): Length {
  return end.includes('P') ? readLength(list, end) : lengthUntil(start, readMoment(list, end), reading);
}

function lengthUntil(start: Moment, end: Moment, { zoneOf }: Reading): Length {
  const isZoned = start.tzid !== undefined;
  const exact = isZoned ? zoneOf(end.tzid ? end : start)(end.wall) - zoneOf(start)(start.wall) : end.wall - start.wall;
  if (exact < 0) throw faultAt(end, 'the event ends before it starts');
  // An event from midnight to midnight must not reach into another day when a clock change falls inside an occurrence.
  const days = (end.wall - start.wall) / DAY;
  return end.tzid === start.tzid && Number.isInteger(days) ? { days, exact: 0 } : { days: 0, exact };
}

/**
 * Returns a test of whether an occurrence is among `moments`. Programs do not always give these the type of the event's
 * start, so if either of the two is a date, the days are compared.
 */
function matcher(moments: Moment[], start: Moment, { zoneOf }: Reading): (occurrence: Moment) => boolean {
  if (moments.length === 0) return () => false;
  const instantOf = (moment: Moment): number => zoneOf(moment.tzid && start.tzid ? moment : start)(moment.wall);
  const [dates, times] = [new Set<number>(), new Set<number>()];
  for (const moment of moments) {
    // Midnight in some zone, written in UTC, may be on the day before.
    if (start.isDate && moment.tzid === 'UTC') dates.add(nearestMidnight(moment.wall));
    else if (start.isDate || moment.isDate) dates.add(startOfWallDay(moment.wall));
    else times.add(instantOf(moment));
  }
  return (occurrence) => dates.has(startOfWallDay(occurrence.wall)) || times.has(instantOf(occurrence));
}
