/** Whole calendar days in a time zone. A day is written as `YYYY-MM-DD`. */
import { DAY } from '../../base/clock.ts';
import { findZone } from '../../formats/cron/zone.ts';

/** Some zones skip or repeat midnight when their clocks change. The day then starts when the clock first shows it. */
export function startOfDay(day: string, timezone: string): number {
  return findZone(timezone).whenClockReaches(Date.parse(day));
}

/** The last millisecond of the day, which may have 23 or 25 hours. */
export function endOfDay(day: string, timezone: string): number {
  return findZone(timezone).whenClockReaches(Date.parse(day) + DAY) - 1;
}
