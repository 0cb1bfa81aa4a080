/** Where a save puts a schedule's cursor. Does no I/O. */
import { isDeepStrictEqual } from 'node:util';
import { afterPause, isPaused } from '../schedules/pause-state.ts';
import { timingFields, UNTIMED, type CursorState, type Schedule } from '../schedules/schedule.ts';
import { createTimetable, slotToCarry } from '../schedules/timetable.ts';

/** A change to any of these has the schedule's times checked again. */
export const RECURRENCE_FIELDS = ['entry', 'entries', 'every', 'at', 'timezone'] as const;
/** A change to any of these restarts the cursor. */
const TIME_FIELDS = [...RECURRENCE_FIELDS, 'anchor', 'offset', 'startsAt', 'endsAt', 'firstDay', 'lastDay'] as const;
const RETIMES_KEPT = 10;
const MISSED_BEFORE_SYNC =
  'the schedule had been committed, but Belfry had not read it yet; look on the git host before you backfill, as its own cron ran until the merge';

/**
 * The missed slots are noted in the write that creates the schedule, so the next tick records them if this process dies
 * first.
 */
export function firstCursor(schedule: Schedule, missedSince: number | undefined): CursorState {
  const now = schedule.activeSince;
  const timetable = createTimetable(schedule);
  const cursor = timetable.next(now);
  const from =
    missedSince === undefined || schedule.pausedUntil !== undefined ? undefined : timetable.next(missedSince - 1);
  if (from === undefined || from > now) return { cursor };
  let until = from;
  for (let slot = timetable.next(from); slot !== undefined && slot <= now; slot = timetable.next(slot)) until = slot;
  return { cursor, unrecorded: { from, until, foundAt: now, reason: MISSED_BEFORE_SYNC } };
}

export function differIn(fields: readonly (keyof Schedule)[], before: Schedule, after: Schedule): boolean {
  return fields.some((field) => !isDeepStrictEqual(before[field], after[field]));
}

/** Returns what a save changes in a schedule's timing. The cursor restarts only on a resume, a pause with an end, or a change of times. */
export function timingChanges(before: Schedule, after: Schedule, now: number): Partial<Schedule> {
  const retimed = { retimedAt: now, retimes: [...(before.retimes ?? []), now].slice(-RETIMES_KEPT) };
  if (!after.active) return { ...UNTIMED, ...(before.active && retimed) };
  const activeSince = afterPause(after, now);
  const cursor = createTimetable(after).next(activeSince);
  if (isPaused(after, now)) {
    const timing = timingFields({ ...after, ...retimed }, { cursor });
    return { ...timing, ...retimed, activeSince, failures: 0, carried: undefined };
  }
  if (isPaused(before, now)) {
    return {
      ...timingFields(after, { cursor }),
      activeSince,
      failures: 0,
      carried: undefined,
      pauseNote: undefined,
    };
  }
  if (!differIn(TIME_FIELDS, before, after)) return timingFields(after, before.timing ?? {});
  const carried = slotToCarry(before, after, Math.max(before.activeSince, before.retimedAt ?? 0), now);
  return {
    ...timingFields({ ...after, ...retimed }, { cursor, carried: carried && carried.at > now ? carried : undefined }),
    ...retimed,
    carried,
  };
}
