/** Reopening and listing fires, and storing outage summaries. claim.ts creates a slot's fire, and complete.ts ends it. */
import { sortableNumber } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, expiryFields } from '../../platform/indexes.ts';
import { afterFiresOf, fireKey } from '../../platform/keys.ts';
import type { SlotRange } from '../schedules/missed.ts';
import { slotKey, type Fire, type Slot } from './fire.ts';

/**
 * Makes a slot's fire pending and free to be claimed, for a backfill or a redrive. Creates the fire if there is none.
 * Returns false, and changes nothing, if the fire is still open or may have started a build. A slot that has listed
 * its branches is never reopened, but their fires can be.
 */
export function reopenFire(context: Context, slot: Slot): Promise<boolean> {
  const now = context.clock.now();
  return context.table.tryUpdate<Fire>(slotKey(slot), {
    set: {
      ...slot,
      outcome: 'pending',
      backfill: true,
      reopenedAt: now,
      claims: 1,
      ...deadlineFields(slot.scheduleId, now),
      ...expiryFields(context),
    },
    assign: ['#claimedAt = if_not_exists(#claimedAt, :now)'],
    remove: ['#reason', '#firesAt', '#refs', '#sending', '#sent'],
    upsert: true,
    if: 'attribute_not_exists(#pk) OR #outcome IN (:skipped, :missed, :failed) AND attribute_not_exists(#listed)',
    values: { skipped: 'skipped', missed: 'missed', failed: 'failed', now },
  });
}

/** Returns the fires of a schedule's slots in a range and of their branches, without the summaries of outages. */
export async function firesBetween({ table }: Context, id: number, from: number, until: number): Promise<Fire[]> {
  const fires = await table.query<Fire>({
    partition: fireKey(id, from).pk,
    range: '#sk BETWEEN :from AND :until',
    values: { from: sortableNumber(from), until: afterFiresOf(until) },
  });
  return fires.filter((fire) => fire.count === undefined);
}

/**
 * Stores one fire for a range of slots: `missed`, or `skipped` if they are excepted. `isNew` is false if another tick has
 * stored the same summary.
 */
export async function recordMissed(
  context: Context,
  { repoId, id }: { repoId: number; id: number },
  { from, until, count, excepted }: SlotRange,
  reason = `Belfry was not running: ${count === 1 ? 'this slot' : `${count} slots`} went by without a tick`,
): Promise<{ summary: Fire; isNew: boolean }> {
  const summary: Fire = {
    // The key is a millisecond before the first slot, so that the slot's own key stays free for a backfill.
    ...fireKey(id, from - 1),
    repoId,
    scheduleId: id,
    slot: from,
    until,
    count,
    claimedAt: context.clock.now(),
    claims: 0,
    outcome: excepted ? 'skipped' : 'missed',
    reason: excepted ?? reason,
    ...expiryFields(context),
  };
  return { summary, isNew: await context.table.create(summary) };
}
