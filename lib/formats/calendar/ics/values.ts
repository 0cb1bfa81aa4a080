/** The dates, times and durations of an .ics file. */
import ICAL from 'ical.js';
import { DAY, SECOND } from '../../../base/clock.ts';
import { isDate } from '../dates.ts';
import { faultAt, quote, type Property } from './components.ts';

/** A date or a time as the file gives it. */
export interface Moment {
  /** What the clock shows, counted as if it were UTC. */
  wall: number;
  isDate: boolean;
  /** `UTC`, or the name of a zone. Without one, the time is the same on every clock. */
  tzid?: string;
  line: number;
}

/** Whole days follow the wall clock across a clock change, and the rest is exact. */
export interface Length {
  days: number;
  exact: number;
}

const MOMENT = /^(\d{4})(\d\d)(\d\d)(?:T([01]\d|2[0-3])([0-5]\d)([0-5]\d)(Z)?)?$/;
const DURATION = /^\+?P(?=\d|T\d)(\d{1,4}W)?(\d{1,5}D)?(T(\d{1,6}H)?(\d{1,8}M)?(\d{1,9}S)?)?$/;

/** ical.js reads these without checking them, and takes 30 February for a day in March. */
export function readMoment(property: Property, text = property.source): Moment {
  const { name, line, parameters } = property;
  const [, year, month, day, hour, minute = '00', second = '00', utc] = MOMENT.exec(text) ?? [];
  const date = `${year}-${month}-${day}`;
  if (!isDate(date)) {
    throw faultAt(
      property,
      `${name} must be a real date or time, such as 20271224 or 20271224T180000Z, not ${quote(text)}`,
    );
  }
  const wall = Date.parse(`${date}T${hour ?? '00'}:${minute}:${second}Z`);
  if (hour === undefined) return { wall, isDate: true, line };
  const named = typeof parameters.tzid === 'string' ? parameters.tzid.trim() : undefined;
  return { wall, isDate: false, tzid: utc ? 'UTC' : named, line };
}

export function readLength(property: Property, text = property.source): Length {
  if (!DURATION.test(text)) {
    throw faultAt(property, `${property.name} must have a duration such as P1D or PT2H, not ${quote(text)}`);
  }
  const duration = ICAL.Duration.fromString(text);
  const days = duration.weeks * 7 + duration.days;
  return { days, exact: duration.toSeconds() * SECOND - days * DAY };
}

export function startOfWallDay(wall: number): number {
  return Math.floor(wall / DAY) * DAY;
}
