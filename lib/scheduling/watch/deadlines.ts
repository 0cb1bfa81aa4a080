/**
 * The deadlines at which a schedule is looked at again. They are items of their own, because a schedule's place in the
 * due index is taken by its next slot, and a paused schedule has none.
 */
import { SECOND } from '../../base/clock.ts';
import { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, expiryFields, NOT_DUE, type Due } from '../../platform/indexes.ts';
import { watchKey } from '../../platform/keys.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { watchedBranch, type WatchedSchedule } from './state.ts';

export interface WatchDeadline extends Key, Due {
  /** What to look for: a silence, or alerts that are stored on the schedule and were not raised. */
  reason: 'silence' | 'unsent';
  repoId: number;
  scheduleId: number;
  branch?: string;
  expiresAt?: number;
}

/** Longer than any function that writes to a schedule can run. */
const WRITER_IS_DONE_AFTER = (FUNCTIONS.eventWorker.timeoutSeconds + 10) * SECOND;

/**
 * Has the sweep look at a schedule once the caller is done or dead. Call it before the write that the look is for: in
 * the other order, a crash in between would leave that write unwatched.
 */
export async function lookAgainSoon(
  { table, clock }: Context,
  schedule: Schedule,
  reason: WatchDeadline['reason'],
): Promise<void> {
  const { repoId, id: scheduleId } = schedule;
  const branch = watchedBranch(schedule);
  const due = deadlineFields(scheduleId, clock.now() + WRITER_IS_DONE_AFTER);
  await table.tryUpdate<WatchDeadline>(watchKey(scheduleId, reason, branch), {
    set: { reason, repoId, scheduleId, branch, ...due, expiresAt: undefined },
    upsert: true,
  });
}

/**
 * Call it before a save, and store the fields that it returns. A new interval or start brings a look for silence, which
 * then sets the deadline that follows from them. A deadline that is no longer needed ends when it passes.
 */
export async function startExpecting(
  context: Context,
  before: Schedule | undefined,
  after: Schedule,
): Promise<Pick<WatchedSchedule, 'expectedSince'>> {
  if (!after.expectSuccessWithin) return {};
  const startsAnew = !before?.expectSuccessWithin || movesStart(before, after);
  if (startsAnew || after.expectSuccessWithin !== before.expectSuccessWithin)
    await lookAgainSoon(context, after, 'silence');
  return startsAnew ? { expectedSince: context.clock.now() } : {};
}

function movesStart(before: Schedule, after: Schedule): boolean {
  // Successes are kept either on the schedule or on its branches, so those from before a switch are out of date.
  const isSwitched = (before.branches === undefined) !== (after.branches === undefined);
  return isSwitched || (['startsAt', 'firstDay', 'at'] as const).some((field) => before[field] !== after[field]);
}

/** Moves a deadline that has been dealt with, or without `time` ends it. One that was set anew meanwhile is kept. */
export async function moveDeadline(context: Context, deadline: WatchDeadline, time?: number): Promise<void> {
  await context.table.tryUpdate<WatchDeadline>(deadline, {
    set: time === undefined ? { ...NOT_DUE, ...expiryFields(context) } : deadlineFields(deadline.scheduleId, time),
    if: '#dueAt = :dueAt',
    values: { dueAt: deadline.dueAt },
  });
}
