/** Reads the events of an iCalendar (.ics) file. Only the API and the CLI import this folder, and with it ical.js. */
import { DAY } from '../../../base/clock.ts';
import { InvalidInput, TooLarge } from '../../../base/errors.ts';
import { toDate } from '../dates.ts';
import { inOrder, MAX_EVENTS, type CalendarEvent } from '../events.ts';
import { checkIcsSize } from '../file-text.ts';
import { faultAt, property, readCalendars, textOf, type Component } from './components.ts';
import { occurrencesOf, type Reading } from './occurrences.ts';
import { MAX_STEPS } from './rule.ts';
import { readMoment } from './values.ts';
import { zoneFinder } from './zones.ts';

/** Repeating events are listed to the end of the year that is this many years ahead. */
const YEARS_AHEAD = 10;
/** Past events are kept this long, for backfills. */
const KEPT_BACK = 366 * DAY;

export interface IcsContents {
  events: CalendarEvent[];
  /** The last day up to which repeating events are listed, if one of them goes on after it. */
  horizon?: string;
  /** What the file holds and Belfry has left out. */
  warnings: string[];
}

/** Throws `InvalidInput`, with the line, for a file that cannot be read in full. */
export function readIcs(text: string, now: number): IcsContents {
  checkIcsSize(text);
  const calendars = readCalendars(text);
  const components = calendars.flatMap(({ children }) => children);
  if (!components.some(isEvent)) throw new InvalidInput('the file has no events (VEVENT)');

  const lastDay = Date.UTC(new Date(now).getUTCFullYear() + YEARS_AHEAD, 11, 31);
  // Two more days cover the last day in every zone.
  const limits = { since: now - KEPT_BACK, horizon: lastDay + 2 * DAY, budget: { stepsLeft: MAX_STEPS } };
  const events: CalendarEvent[] = [];
  let horizon: string | undefined;
  const onCutOff = (): void => void (horizon = toDate(lastDay / DAY));
  for (const calendar of calendars) {
    const zoneOf = zoneFinder(calendar, limits);
    for (const event of eventsOf(calendar, { ...limits, zoneOf, onCutOff })) {
      if (events.push(event) > MAX_EVENTS) throw tooManyEvents();
    }
  }
  const others = components.filter(
    ({ name }) => name === 'VTODO' || name === 'VJOURNAL' || name === 'VFREEBUSY',
  ).length;
  const warnings =
    others > 0 ? [`${others} task(s), note(s) or free/busy list(s) were left out: only events count.`] : [];
  return { events: inOrder(events), horizon, warnings };
}

function* eventsOf(calendar: Component, reading: Reading): Generator<CalendarEvent> {
  if (textOf(calendar, 'METHOD') === 'CANCEL') return;
  const byUid = Map.groupBy(calendar.children.filter(isEvent), (event) => textOf(event, 'UID') || event);
  for (const series of byUid.values()) {
    const originals = series.filter((event) => !event.lines.has('RECURRENCE-ID'));
    if (originals.length > 0 && originals.every(isCancelled)) continue;
    const replaced = series.flatMap((event) => {
      const id = property(event, 'RECURRENCE-ID');
      if (id?.parameters.range)
        throw faultAt(id, 'a RECURRENCE-ID with a RANGE is not supported. Split the series in two.');
      return id ? [readMoment(id)] : [];
    });
    for (const event of series.filter((each) => !isCancelled(each))) {
      const isOriginal = !event.lines.has('RECURRENCE-ID');
      // Many events may share a UID, and each of them is compared with all that are replaced.
      if (isOriginal) reading.budget.stepsLeft -= replaced.length;
      if (reading.budget.stepsLeft < 0) throw faultAt(event, 'too many events have the same UID');
      yield* occurrencesOf(event, isOriginal ? replaced : [], reading);
    }
  }
}

function isEvent({ name }: Component): boolean {
  return name === 'VEVENT';
}

function isCancelled(event: Component): boolean {
  return /^CANCELL?ED$/.test(textOf(event, 'STATUS'));
}

function tooManyEvents(): TooLarge {
  return new TooLarge(
    `the calendar has more than ${MAX_EVENTS} events, counting each repeat from a year ago to ${YEARS_AHEAD} years ahead. ` +
      'Keep the days off in a calendar of their own.',
  );
}
