/** Claiming a slot: one conditional write decides which message may act on it, for as long as its lease lasts. */
import { toIso } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, expiryFields } from '../../platform/indexes.ts';
import { repoKey, runKey, scheduleKey } from '../../platform/keys.ts';
import { BUDGETS_KEY, rememberBudgets, type Budgets } from '../../tenants/hosts/budget/store.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import type { Run } from '../../execution/runs/run.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { openBranch } from './branches/state.ts';
import { LEASE, slotKey, slotOf, slotRunId, type Fire, type QueuedSlot, type Slot } from './fire.ts';
import { dueTime, mustAwaitTick } from './rules.ts';

/** A fire, and the items that are needed to decide or store its outcome. */
export interface Claim {
  fire: Fire;
  /** The repo or the schedule is missing if it was removed after an earlier claim. */
  repo: Repo | undefined;
  /** For the fire of a branch, this is that branch's view of the schedule. */
  schedule: Schedule | undefined;
  /** The slot's run, if an earlier try has created it. */
  run: Run | undefined;
}

/**
 * Claims a slot for the message `owner`. Returns undefined if there is nothing for this message to do: the fire has its
 * outcome, another message holds the lease, or the schedule no longer has the slot.
 */
export async function claimSlot(context: Context, slot: QueuedSlot, owner: string): Promise<Claim | undefined> {
  const { table, clock, log } = context;
  const [repo, schedule, budgets] = await table.getMany<[Repo, Schedule, Budgets]>([
    repoKey(slot.repoId),
    scheduleKey(slot.repoId, slot.scheduleId),
    BUDGETS_KEY,
  ]);
  // Read here, the hosts' budgets cost the slot no request of their own.
  rememberBudgets(context, budgets);
  // The fire of a branch is created from its slot's list, never by a message.
  const firesAt = repo && schedule && slot.branch === undefined ? dueTime(schedule, slot, clock.now()) : undefined;
  const awaitTick = schedule && firesAt !== undefined && mustAwaitTick(schedule, slot.slot, clock.now() - firesAt);
  // A slot that is no longer wanted leaves no record, but a fire that was already open still needs its outcome.
  const fire = await takeLease(context, slot, owner, awaitTick ? undefined : firesAt, schedule);
  if (!fire) {
    if (awaitTick) throw new Unavailable('the slot is late, and the tick has yet to account for it');
    log.debug('slot dropped', {
      scheduleId: slot.scheduleId,
      slot: toIso(slot.slot),
      duplicate: firesAt !== undefined,
    });
    return undefined;
  }
  const run = fire.claims > 1 ? await table.get<Run>(runKey(slotRunId(slot))) : undefined;
  return { fire, repo, schedule: schedule && (await scheduleFor(context, schedule, fire)), run };
}

async function scheduleFor(context: Context, schedule: Schedule, { branch, refs }: Fire): Promise<Schedule> {
  if (branch !== undefined) return openBranch(context, schedule, branch);
  // `branches` was added after the first claim, so the slot still builds what the schedule named then.
  if (schedule.branches && typeof refs === 'string') return { ...schedule, branch: refs, branches: undefined };
  return schedule;
}

/**
 * Creates the fire as `pending`, or takes over an open one. Without `firesAt`, it only takes over.
 *
 * Returns undefined if the fire has an outcome, or another message holds its lease. The loser can safely drop its
 * message: the lease is also a deadline, so the sweep resumes the fire if the winner dies.
 */
function takeLease(
  context: Context,
  slot: Slot,
  owner: string,
  firesAt: number | undefined,
  schedule: Schedule | undefined,
): Promise<Fire | undefined> {
  const now = context.clock.now();
  const resumeOnly = firesAt === undefined;
  const refs = slot.branch ?? schedule?.branches ?? schedule?.branch ?? '';
  const resumable = '#outcome = :waiting OR #outcome = :pending AND (#owner = :owner OR #dueAt <= :now)';
  return context.table.update<Fire>(slotKey(slot), {
    set: {
      ...slotOf(slot),
      outcome: 'pending',
      owner,
      ...deadlineFields(slot.scheduleId, now + LEASE),
      ...expiryFields(context),
    },
    assign: [
      '#claimedAt = if_not_exists(#claimedAt, :now)',
      '#firesAt = if_not_exists(#firesAt, :firesAt)',
      '#refs = if_not_exists(#refs, :refs)',
    ],
    add: { claims: 1 },
    upsert: !resumeOnly,
    if: resumeOnly ? resumable : `attribute_not_exists(#pk) OR ${resumable}`,
    values: { pending: 'pending', waiting: 'waiting', owner, now, refs, firesAt: firesAt ?? slot.slot },
  });
}

/**
 * Shows users why a pending fire is being retried. Also extends the lease, so that the sweep does not retry before the
 * git host allows it.
 */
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
