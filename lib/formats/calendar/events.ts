/** The events of a calendar, as the API takes and shows them. */
import { z } from 'zod';
import { toIso } from '../../base/clock.ts';
import { truncate } from '../../base/text.ts';
import { isDate } from './dates.ts';

/** Each occurrence of a repeating event counts. */
export const MAX_EVENTS = 5000;
export const MAX_REASON_LENGTH = 200;

/**
 * Either two dates, which are both included, or two instants in UTC, of which `to` is not. Dates mean the same days in
 * every zone. Instants stand for the days that they touch in each schedule's zone.
 */
export interface CalendarEvent {
  from: string;
  to: string;
  /** May be empty. */
  reason: string;
}

export function isTimed({ from }: Pick<CalendarEvent, 'from'>): boolean {
  return from.includes('T');
}

/** Makes one short line of an event's title, because it is shown in tables, logs and terminals. */
export function toReason(title: string): string {
  return truncate(title.replace(/[\p{Cc}\s]+/gu, ' ').trim(), MAX_REASON_LENGTH).toWellFormed();
}

/** Oldest first, and each event once. */
export function inOrder(events: CalendarEvent[]): CalendarEvent[] {
  const unique = new Map(events.map((event) => [`${event.from} ${event.to} ${event.reason}`, event]));
  return [...unique.values()].sort((one, other) => Date.parse(one.from) - Date.parse(other.from));
}

const INSTANT = z.iso.datetime({ offset: true });

const dateOrInstant = z
  .string()
  .trim()
  .refine(
    (text) => isDate(text) || (INSTANT.safeParse(text).success && /^[1-8]/.test(text)),
    'expected a real date as YYYY-MM-DD, or an ISO time with Z or an offset',
  );

export const calendarEvent = z
  .strictObject({
    from: dateOrInstant.describe('The first day, or the time at which the event starts'),
    to: dateOrInstant.optional().describe('The last day, or the time at which it ends. The default is `from`'),
    reason: z.string().trim().max(MAX_REASON_LENGTH).optional(),
  })
  .transform(({ from, to = from, reason = '' }, context): CalendarEvent => {
    if (isDate(from) !== isDate(to)) context.addIssue('from and to must both be dates, or both be times');
    else if (Date.parse(from) > Date.parse(to)) context.addIssue('ends before it starts');
    const stored = (end: string): string => (isDate(end) ? end : toIso(Date.parse(end)));
    return { from: stored(from), to: stored(to), reason: toReason(reason) };
  });
