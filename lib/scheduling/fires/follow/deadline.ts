import type { Context } from '../../../platform/context.ts';
import { deadlineFields } from '../../../platform/indexes.ts';
import { slotOf, type Fire } from '../fire.ts';
import { FIRST_POLL_AFTER, nextPollTime, quietUntil, type FollowedFire } from './rules.ts';

/**
 * Handles the deadline of a fire whose build is followed: sets the next one, and leaves the slow call to the event
 * worker. The deadline moves first, so a poll that is lost or fails is simply made again then.
 */
export async function queuePoll({ table, queues, clock }: Context, fire: FollowedFire): Promise<void> {
  const { scheduleId, dueAt } = fire;
  const now = clock.now();
  const isQuiet = now < quietUntil(fire);
  const isMoved = await table.tryUpdate<Fire>(fire, {
    set: deadlineFields(scheduleId, isQuiet ? quietUntil(fire) : nextPollTime(fire, now)),
    // Two sweeps may have found the same deadline, and one poll is enough.
    if: '#dueAt = :dueAt',
    values: { dueAt },
  });
  if (isMoved && !isQuiet) await queues.send('events', { kind: 'follow', ...slotOf(fire) });
}

/** The same for a fire whose build has a pending retry. A deadline that comes before the retry is only moved to it. */
export async function queueRetry({ table, queues, clock }: Context, fire: Fire, retryAt: number): Promise<void> {
  const { pk, sk, scheduleId, dueAt } = fire;
  const now = clock.now();
  const isDue = now >= retryAt;
  const isMoved = await table.tryUpdate<Fire>(fire, {
    set: deadlineFields(scheduleId, isDue ? now + FIRST_POLL_AFTER : retryAt),
    if: '#dueAt = :dueAt',
    values: { dueAt },
  });
  if (isMoved && isDue) await queues.send('events', { kind: 'retry', pk, sk });
}
