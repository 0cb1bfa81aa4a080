import { InvalidInput } from '../../base/errors.ts';
import { calendarsNamedIn } from '../../formats/calendar/dates.ts';
import { createExceptions, type ExceptedTimes } from '../schedules/exceptions.ts';
import { afterPause } from '../schedules/pause-state.ts';
import { createTimetable } from '../schedules/timetable.ts';
import { calendarWarnings } from './calendar.ts';
import type { LoadedCalendars } from './load.ts';

type PausedTimes = ExceptedTimes & { pausedUntil?: number };

/** Warns of calendars that are missing or running out, and of exceptions or a pause that leave no slot to build. */
export function exceptWarnings(times: PausedTimes, calendars: LoadedCalendars, now: number): string[] {
  const warnings = calendarsNamedIn(times.except).flatMap((name) => {
    const calendar = calendars.get(name);
    if (calendar) return calendarWarnings(calendar, now);
    return [`The org has no calendar named "${name}", so the schedule's slots fail. Add it, or take it out of except.`];
  });
  if (!leavesNoSlot(times, calendars, now)) return warnings;
  return [...warnings, 'Every slot that the schedule has left is excepted or in its pause, so it will build nothing.'];
}

function leavesNoSlot(times: PausedTimes, calendars: LoadedCalendars, now: number): boolean {
  if (!times.except && times.pausedUntil === undefined) return false;
  try {
    const hasSlot = createTimetable(times).next(now) !== undefined;
    return hasSlot && createExceptions(times, calendars).next(afterPause(times, now)) === undefined;
  } catch (error) {
    // An entry that can no longer be evaluated has a warning of its own.
    if (error instanceof InvalidInput) return false;
    throw error;
  }
}
