/** What a worker does at the deadlines of deadlines.ts: it raises alerts that were left unsent, and looks for silence. */
import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { listBranchViews, readScheduleFor } from '../fires/branches/state.ts';
import { createTimetable, scheduleBounds } from '../schedules/timetable.ts';
import { moveDeadline, type WatchDeadline } from './deadlines.ts';
import { afterWaiting, silenceStart, type Change } from './rules.ts';
import { describeSilence } from './silence.ts';
import type { WatchedSchedule } from './state.ts';
import { changeState, raiseUnsent } from './tell.ts';

export async function watchDeadlinePassed(context: Context, deadline: WatchDeadline): Promise<void> {
  const schedule = await readScheduleFor(context, deadline);
  if (schedule && deadline.reason === 'unsent') await raiseUnsent(context, schedule);
  const next = schedule && deadline.reason === 'silence' ? await checkForSilence(context, schedule) : undefined;
  await moveDeadline(context, deadline, next);
}

/**
 * Alerts if the schedule, or any of its branches, has become silent. Returns when to look again.
 *
 * A success does not move the deadline, which would cost every build a request. It can only make the next silence come
 * later than this look expects, so that look finds nothing and sets another. The same holds for a new branch.
 */
async function checkForSilence(context: Context, schedule: WatchedSchedule): Promise<number | undefined> {
  const { expectSuccessWithin: within, expectedSince = schedule.createdAt } = schedule;
  if (!within) return undefined;
  const now = context.clock.now();
  const earliest = Math.max(expectedSince, firstChance(schedule));
  // A single run that has succeeded leaves nothing to expect.
  const isDone = ({ at, lastPass }: WatchedSchedule): boolean => at !== undefined && (lastPass?.at ?? 0) >= earliest;
  const expected = (await listWatched(context, schedule)).filter(({ watched }) => !isDone(watched));
  if (expected.length === 0) return undefined;

  let next = now + within;
  for (const { watched, since } of expected) {
    const from = Math.max(earliest, since);
    const start = silenceStart(watched, from);
    const decide = (state: WatchedSchedule): Change | undefined => afterWaiting(state, from, now);
    await changeState(context, watched, decide, () => describeSilence(context, watched, start));
    if (start + within > now) next = Math.min(next, start + within);
  }
  return next;
}

/** Each branch is watched from its first slot. While no branch has an item, the schedule is watched as a whole. */
async function listWatched(
  context: Context,
  schedule: WatchedSchedule,
): Promise<{ watched: WatchedSchedule; since: number }[]> {
  const branches = (await listBranchViews(context, schedule)).flatMap((view) =>
    view.branchSince === undefined ? [] : [{ watched: view, since: view.branchSince }],
  );
  if (branches.length > 0) return branches;
  return [{ watched: schedule, since: (schedule.branches && schedule.lastListed?.slot) ?? 0 }];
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
