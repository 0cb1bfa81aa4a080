/** Fires that wait for an earlier run of their schedule to end. run-finished.ts wakes them. */
import { MINUTE, SECOND } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { fireKey } from '../../platform/keys.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { Claim } from './claim.ts';
import { skipSupersededSlot } from './complete.ts';
import type { Fire } from './fire.ts';

/**
 * The end of a run wakes only the newest waiting slot, and that message can be lost. This deadline is short enough for
 * the sweep to retry every waiting fire about once a minute.
 */
const RECHECK_AFTER = MINUTE / 2 - SECOND;

/**
 * Marks a claimed fire as `waiting` and gives up its lease. Apart from backfills, only the newest slot of a schedule
 * waits, so the one that waited before is skipped.
 */
export async function waitForEarlierRun(context: Context, { fire, schedule }: Claim, earlier: string): Promise<void> {
  const { table, clock } = context;
  const previousSlot = schedule?.waitingSlot ?? 0;
  const isNewest = schedule && !fire.backfill && previousSlot < fire.slot;
  if (isNewest) {
    await table.tryUpdate<Schedule>(schedule, {
      set: { waitingSlot: fire.slot },
      if: 'attribute_not_exists(#waitingSlot) OR #waitingSlot < :slot',
      values: { slot: fire.slot },
    });
  }
  await table.tryUpdate<Fire>(fire, {
    set: {
      outcome: 'waiting',
      reason: `overlap: waiting for ${earlier} to end`,
      owner: undefined,
      // Each recheck claims the fire again. Those claims must not add up to the limit on tries.
      claims: 1,
      ...deadlineFields(fire.scheduleId, clock.now() + RECHECK_AFTER),
    },
    if: '#outcome = :pending AND #owner = :owner',
    values: { pending: 'pending', owner: fire.owner },
  });
  if (!isNewest) return;

  const previous = await table.get<Fire>(fireKey(fire.scheduleId, previousSlot, fire.branch));
  if (previous?.outcome === 'waiting') await skipSupersededSlot(context, previous, fire.owner ?? '');
}
