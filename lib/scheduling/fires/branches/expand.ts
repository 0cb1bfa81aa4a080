/**
 * Turning a slot of a schedule with `branches` into a fire for each branch.
 *
 * The slot's own fire stores the list, once. It stays open until every branch has a fire, so its deadline covers a crash
 * up to there, and the deadlines of those fires cover the rest. From then on each is handled as any slot is.
 */
import pMap from 'p-map';
import { SECOND } from '../../../base/clock.ts';
import { Unavailable } from '../../../base/errors.ts';
import { hasRoomForShardTick } from '../../../platform/aws/concurrency.ts';
import type { Context } from '../../../platform/context.ts';
import { deadlineFields, expiryFields } from '../../../platform/indexes.ts';
import { scheduleKey } from '../../../platform/keys.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { findBranches } from '../../schedules/branches.ts';
import type { Schedule } from '../../schedules/schedule.ts';
import { slotKey, slotOf, type Fire, type Outcome, type Slot } from '../fire.ts';

const CONCURRENCY = 25;

/** Lists a claimed slot's branches, stores the list, and starts them. Returns the outcome of the slot's own fire. */
export async function expandSlot(context: Context, fire: Fire, repo: Repo, patterns: string[]): Promise<Outcome> {
  const { branches, note } = await findBranches(context, repo, patterns);
  if (branches.length === 0) return { outcome: 'failed', reason: note };
  // Only the latest claim may store a list, as only it may store an outcome. So a slot never has both a list and an
  // outcome that says it has none, and a later claim always finds the list.
  const listed = await context.table.update<Fire>(fire, {
    assign: ['#listed = if_not_exists(#listed, :listed)'],
    if: '#outcome = :pending AND #claims = :claims',
    values: { listed: { branches, note }, pending: 'pending', claims: fire.claims },
  });
  if (!listed) throw new Unavailable('a copy of this message is listing the branches', { retryAfter: 30 * SECOND });
  return startBranches(context, listed);
}

/** Starts the branches of a slot whose list is stored. Safe to repeat. */
export async function startBranches(context: Context, fire: Fire): Promise<Outcome> {
  const outcome = await createBranchFires(context, fire);
  // A worker must not feed its own queue, so another function sends the branches' messages: see `queueBranches`.
  const queue = hasRoomForShardTick(context.settings.lambdaConcurrency) ? 'shards' : 'events';
  await context.queues.send(queue, { kind: 'branches', ...slotOf(fire) });
  return outcome;
}

/** Gives each listed branch a fire that is due at once. Returns the outcome of the slot's own fire. */
export async function createBranchFires(context: Context, fire: Fire): Promise<Outcome> {
  const { table, clock } = context;
  const { branches = [], note = '' } = fire.listed ?? {};
  // With the slot's `claimedAt`, a branch is never missed once it has been listed.
  const { claimedAt, firesAt, backfill, reopenedAt } = fire;
  const create = (branch: string): Promise<boolean> => {
    const slot = { ...slotOf(fire), branch };
    return table.create<Fire>({
      ...slotKey(slot),
      ...slot,
      outcome: 'pending',
      claims: 0,
      claimedAt,
      firesAt,
      backfill,
      reopenedAt,
      ...deadlineFields(fire.scheduleId, clock.now()),
      ...expiryFields(context),
    });
  };
  await Promise.all([pMap(branches, create, { concurrency: CONCURRENCY }), noteListing(context, fire)]);
  return note ? { outcome: 'skipped', reason: note, cause: 'limit' } : { outcome: 'expanded', reason: '' };
}

/** The schedule's own `failures` are those of slots that found no branch, so a list resets them. */
async function noteListing({ table, clock }: Context, { repoId, scheduleId, slot, listed }: Fire): Promise<void> {
  const lastListed = { slot, branches: listed?.branches ?? [] };
  await table.tryUpdate<Schedule>(scheduleKey(repoId, scheduleId), {
    set: { lastListed, lastFire: { slot, at: clock.now(), error: '' }, failures: 0 },
    if: 'attribute_not_exists(#lastFire) OR #lastFire.#slot <= :slot',
    values: { slot },
  });
}

/** Sends a `slot` message for each listed branch. The sweep sends any that is lost. */
export async function queueBranches({ table, queues }: Context, slot: Slot): Promise<void> {
  const { branches = [] } = (await table.get<Fire>(slotKey(slot)))?.listed ?? {};
  const messages = branches.map((branch) => ({ message: { kind: 'slot', ...slotOf(slot), branch } as const }));
  const [refused] = await queues.sendAll('builds', messages);
  if (refused) throw new Unavailable('the builds queue refused a message', { cause: refused.cause });
}
