/** Dates written as `YYYY-MM-DD`, ranges of them, and the items of a schedule's `except`. */
import { z } from 'zod';
import { DAY } from '../../base/clock.ts';
import { truncate } from '../../base/text.ts';
import { splitRange, writeRange } from './event-line.ts';

export const MAX_EXCEPT_ITEMS = 1000;
/** Each one is read at every slot of the schedule. */
export const MAX_CALENDARS_NAMED = 10;

/** A name starts with a letter, so that a mistyped date is never taken for a calendar. */
const CALENDAR_NAME = /^[a-z][\w.-]{0,99}$/i;
const DATE = z.iso.date();

/** Names ignore letter case, and are stored in lower case. */
export const calendarName = z
  .string()
  .trim()
  .regex(CALENDAR_NAME, 'use 1 to 100 letters, digits and . _ -, starting with a letter')
  .toLowerCase();

export function isDate(text: string): boolean {
  return DATE.safeParse(text).success;
}

/** Days are counted from 1970-01-01, on the wall clock of whichever zone applies. */
export function toDayNumber(date: string): number {
  return Date.parse(date) / DAY;
}

export function toDate(dayNumber: number): string {
  return new Date(dayNumber * DAY).toISOString().slice(0, 10);
}

/** Tells a calendar's name from a date or a range, in an item that `exceptItem` has accepted. */
export function namesCalendar(item: string): boolean {
  return item >= 'a';
}

export function calendarsNamedIn(except: readonly string[] = []): string[] {
  return except.filter(namesCalendar);
}

const EXPECTED_ITEM = "a date such as 2027-05-01, a range such as 2027-12-20..2028-01-03, or a calendar's name";

/** One item of `except`, in its stored spelling. */
export const exceptItem = z
  .string(`expected ${EXPECTED_ITEM}`)
  .trim()
  .transform((item, context) => {
    if (CALENDAR_NAME.test(item)) return item.toLowerCase();
    const { from, to } = splitRange(item);
    const problem = rangeProblem(from, to);
    if (problem) context.addIssue(`${JSON.stringify(truncate(item, 40))} ${problem}`);
    return writeRange({ from, to });
  });

function rangeProblem(from: string, to: string): string | undefined {
  if (isDate(from) && isDate(to)) return from > to ? 'ends before it starts' : undefined;
  if (from !== to && (!from || !to)) return 'needs both ends; for an open end, use first_day or last_day';
  const looksLikeDates = [from, to].every((end) => /^\d{4}-\d\d-\d\d$/.test(end));
  return looksLikeDates ? 'has a date that does not exist' : `is not ${EXPECTED_ITEM}`;
}
