import type { Unavailable } from '../../base/errors.ts';
import { sortableNumber } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, expiryFields, NOT_DUE } from '../../platform/indexes.ts';
import { fireKey } from '../../platform/keys.ts';
import { RESERVATION_TIMEOUT } from '../../execution/runs/limits/ledger.ts';
import type { SlotRange } from '../schedules/missed.ts';
import { isBuild, LEASE, type Fire, type Outcome, type Slot } from './fire.ts';

/** By then no earlier try is alive, and a place that one took without making its run counts as abandoned. */
const REVIEW_AFTER = LEASE + RESERVATION_TIMEOUT;

/**
 * The one write that decides who acts on a slot. Undefined if it has an outcome or another message is at work on it;
 * that one's lease is a deadline, so the loser may simply go away. Without `firesAt` it opens no new fire.
 */
export function claimFire(
  context: Context,
  { repoId, scheduleId, slot }: Slot,
  owner: string,
  firesAt: number | undefined,
): Promise<Fire | undefined> {
  const now = context.clock.now();
  const resumeOnly = firesAt === undefined;
  const resumable = '#outcome = :waiting OR #outcome = :pending AND (#owner = :owner OR #dueAt <= :now)';
  return context.table.update<Fire>(fireKey(scheduleId, slot), {
    set: {
      repoId,
      scheduleId,
      slot,
      outcome: 'pending',
      owner,
      ...deadlineFields(scheduleId, now + LEASE),
      ...expiryFields(context),
    },
    assign: ['#claimedAt = if_not_exists(#claimedAt, :now)', '#firesAt = if_not_exists(#firesAt, :firesAt)'],
    add: { claims: 1 },
    upsert: !resumeOnly,
    if: resumeOnly ? resumable : `attribute_not_exists(#pk) OR ${resumable}`,
    values: { pending: 'pending', waiting: 'waiting', owner, now, firesAt: firesAt ?? slot },
  });
}

/** Shows users why a pending fire is being retried, and keeps the sweep from retrying before the host allows it. */
export async function recordRetryReason(
  { table, clock }: Context,
  fire: Fire,
  { message, retryAfter = 0 }: Unavailable,
): Promise<void> {
  await table.tryUpdate<Fire>(fire, {
    set: { reason: message, ...deadlineFields(fire.scheduleId, clock.now() + retryAfter + LEASE) },
    if: '#outcome = :pending',
    values: { pending: 'pending' },
  });
}

/**
 * A build that exists outranks any other outcome. Those are for the latest claim to give, and if there were earlier
 * ones, which may still be at work, the fire keeps a deadline for `reviewFire`. False if nothing was written.
 */
export function endFire({ table, clock }: Context, fire: Fire, outcome: Outcome): Promise<boolean> {
  const { scheduleId, claims } = fire;
  const isFinal = isBuild(outcome) || claims === 1;
  return table.tryUpdate<Fire>(fire, {
    set: {
      ...outcome,
      owner: undefined,
      ...(isFinal ? NOT_DUE : deadlineFields(scheduleId, clock.now() + REVIEW_AFTER)),
    },
    if: isBuild(outcome) ? '#outcome <> :outcome' : '#outcome = :pending AND #claims = :claims',
    values: { pending: 'pending', claims, outcome: outcome.outcome },
  });
}

/** Makes a slot pending again, or for the first time, and free to be claimed. False if it may have started a build. */
export function reopenFire(context: Context, slot: Slot): Promise<boolean> {
  const now = context.clock.now();
  return context.table.tryUpdate<Fire>(fireKey(slot.scheduleId, slot.slot), {
    set: {
      ...{ ...slot, outcome: 'pending', backfill: true, reopenedAt: now, claims: 1 },
      ...{ ...deadlineFields(slot.scheduleId, now), ...expiryFields(context) },
    },
    assign: ['#claimedAt = if_not_exists(#claimedAt, :now)'],
    remove: ['#reason', '#firesAt', '#sending'],
    upsert: true,
    if: 'attribute_not_exists(#pk) OR #outcome IN (:skipped, :missed, :failed)',
    values: { skipped: 'skipped', missed: 'missed', failed: 'failed', now },
  });
}

/** The fires that slots in a range have of their own, which leaves out summaries. */
export async function firesBetween({ table }: Context, id: number, from: number, until: number): Promise<Fire[]> {
  const fires = await table.query<Fire>({
    partition: fireKey(id, from).pk,
    range: '#sk BETWEEN :from AND :until',
    values: { from: sortableNumber(from), until: sortableNumber(until) },
  });
  return fires.filter((fire) => fire.count === undefined);
}

/** `isNew` is false if an earlier or racing tick has stored the same summary. */
export async function recordMissed(
  context: Context,
  { repoId, id }: { repoId: number; id: number },
  { from, until, count }: SlotRange,
): Promise<{ summary: Fire; isNew: boolean }> {
  const summary: Fire = {
    // Just before its first slot, which keeps its own key free for a backfill.
    ...fireKey(id, from - 1),
    ...{ repoId, scheduleId: id, slot: from, until, count, claimedAt: context.clock.now(), claims: 0 },
    outcome: 'missed',
    reason: `Belfry was not running: ${count === 1 ? 'this slot' : `${count} slots`} went by without a tick`,
    ...expiryFields(context),
  };
  return { summary, isNew: await context.table.create(summary) };
}
