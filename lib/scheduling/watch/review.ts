/** What a worker does at the deadlines of deadlines.ts: it raises alerts that were left unsent, and looks for silence. */
import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { scheduleKey } from '../../platform/keys.ts';
import { createTimetable, scheduleBounds } from '../schedules/timetable.ts';
import { moveDeadline, type WatchDeadline } from './deadlines.ts';
import { afterWaiting, silenceStart } from './rules.ts';
import { describeSilence } from './silence.ts';
import type { WatchedSchedule } from './state.ts';
import { changeState, raiseUnsent } from './tell.ts';

export async function watchDeadlinePassed(context: Context, deadline: WatchDeadline): Promise<void> {
  const schedule = await context.table.get<WatchedSchedule>(scheduleKey(deadline.repoId, deadline.scheduleId));
  if (schedule && deadline.reason === 'unsent') await raiseUnsent(context, schedule);
  const next = schedule && deadline.reason === 'silence' ? await checkForSilence(context, schedule) : undefined;
  await moveDeadline(context, deadline, next);
}

/**
 * Alerts if the schedule has become silent. Returns when to look again.
 *
 * A success does not move the deadline, which would cost every build a request. It can only make the next silence come
 * later than this look expects, so that look finds nothing and sets another.
 */
async function checkForSilence(context: Context, schedule: WatchedSchedule): Promise<number | undefined> {
  const { expectSuccessWithin: within, expectedSince = schedule.createdAt } = schedule;
  if (!within) return undefined;
  const now = context.clock.now();
  const from = Math.max(expectedSince, firstChance(schedule));
  // A single run that has succeeded leaves nothing to expect.
  if (schedule.at && (schedule.lastPass?.at ?? 0) >= from) return undefined;
  await changeState(
    context,
    schedule,
    (state) => afterWaiting(state, from, now),
    () => describeSilence(context, schedule, silenceStart(schedule, from)),
  );
  const dueAt = silenceStart(schedule, from) + within;
  return dueAt > now ? Math.min(dueAt, now + within) : now + within;
}

/** No success is expected before a schedule's start, or before its single run. */
function firstChance(schedule: WatchedSchedule): number {
  try {
    return schedule.at ? (createTimetable(schedule).next(0) ?? 0) : scheduleBounds(schedule).start;
  } catch (error) {
    // A stored entry can become invalid, as when its zone is withdrawn. That is a cause of silence like any other.
    if (error instanceof InvalidInput) return 0;
    throw error;
  }
}
