/** An org's calendar: named days on which the schedules that name it start no build. */
import { DAY } from '../../base/clock.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Authorship } from '../../tenants/repos/repo.ts';
import type { CalendarContents } from '../schedules/exceptions.ts';

/** A calendar's horizon is announced this long before it is reached. */
const HORIZON_NOTICE = 366 * DAY;

/**
 * The small item that every slot of a schedule reads. The events are in an item of their own that never changes, so a
 * process reads them once, and a herd does not read the same large item thousands of times.
 */
export interface Calendar extends Key, Authorship {
  name: string;
  /** Random, and new with each change. It names the item that has the events. */
  version: string;
  eventCount: number;
  /** The day on which the last event ends, in UTC for one with times. */
  lastDay?: string;
  horizon?: string;
}

export interface LoadedCalendar extends Calendar, CalendarContents {}

export function calendarKey(org: string, name: string): Key {
  return { pk: `calendars#${org.toLowerCase()}`, sk: name };
}

/** Says how a calendar is about to stop doing its job, or has. */
export function calendarWarnings({ name, lastDay, horizon }: Calendar, now: number): string[] {
  if (horizon && Date.parse(horizon) < now + HORIZON_NOTICE) {
    return [
      `The calendar "${name}" lists its repeating events only up to ${horizon}, and slots after that day fail. ` +
        'Upload its file again.',
    ];
  }
  // The last day is over in every zone a day and a half after it began in UTC.
  const isUsedUp = lastDay !== undefined && Date.parse(lastDay) + 1.5 * DAY < now;
  return isUsedUp && !horizon
    ? [`The calendar "${name}" has no day after ${lastDay}, so it no longer skips anything.`]
    : [];
}
