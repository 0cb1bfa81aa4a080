/** Whole calendar days in a time zone. A day is written as `YYYY-MM-DD`. */
import { DAY } from '../../base/clock.ts';
import { findZone } from '../../formats/cron/zone.ts';

export function startOfDay(day: string, timezone: string): number {
  return whenClockReaches(Date.parse(day), timezone);
}

/** The last millisecond of the day, which may have 23 or 25 hours. */
export function endOfDay(day: string, timezone: string): number {
  return whenClockReaches(Date.parse(day) + DAY, timezone) - 1;
}

/** Some zones skip or repeat midnight when their clocks change. The day then starts when the clock first shows it. */
function whenClockReaches(wallTime: number, timezone: string): number {
  // `before` and `after` are the zone's offsets on either side of the clock change `at`.
  const { before, at, after } = findZone(timezone).around(wallTime);
  return wallTime - before < at ? wallTime - before : Math.max(at, wallTime - after);
}
