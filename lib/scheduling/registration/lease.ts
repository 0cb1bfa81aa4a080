/**
 * A lease that allows one sync of a repo at a time. Without it, a sync that read an older commit could write after one
 * that read a newer commit, and undo its changes.
 */
import { setTimeout } from 'node:timers/promises';
import { SECOND } from '../../base/clock.ts';
import { randomToken } from '../../base/ids.ts';
import { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { noSuchRepo } from '../../tenants/repos/store.ts';

const LEASE = (FUNCTIONS.eventWorker.timeoutSeconds + 10) * SECOND;
/** About half of the API's time for a request. The rest is for the caller's own sync. */
const LONGEST_WAIT = 15 * SECOND;
const RECHECK_INTERVAL = 200;

/** Returns the repo with the new lease in it, or undefined if another sync holds the lease. */
export function takeSyncLease({ table, clock }: Context, repo: Repo): Promise<Repo | undefined> {
  const now = clock.now();
  const lease = { owner: randomToken(), until: now + LEASE };
  return table.update<Repo>(repo, {
    set: { syncLease: lease, ...deadlineFields(repo.id, lease.until) },
    // The owner's own lease counts as free, because the SDK repeats a write whose reply was lost.
    if: 'attribute_not_exists(#syncLease) OR #syncLease.#until <= :now OR #syncLease.#owner = :owner',
    values: { owner: lease.owner, now },
  });
}

/** Like `takeSyncLease`, but keeps trying for as long as an API request can wait. */
export async function waitForSyncLease(context: Context, repo: Repo): Promise<Repo | undefined> {
  const { table, clock } = context;
  const giveUpAt = clock.now() + LONGEST_WAIT;
  // The waits are added up as well, so that the loop ends even if the clock is set back.
  for (let waited = 0; waited < LONGEST_WAIT && clock.now() < giveUpAt; waited += RECHECK_INTERVAL) {
    const leased = await takeSyncLease(context, repo);
    if (leased) return leased;
    if (!(await table.get<Repo>(repo))) throw noSuchRepo(repo);
    await setTimeout(RECHECK_INTERVAL);
  }
  return undefined;
}

/** Saves the sync's result, unless the lease has run out and another sync has taken it. */
export async function releaseSyncLease({ table }: Context, leased: Repo, result: Partial<Repo>): Promise<Repo> {
  const saved = await table.update<Repo>(leased, {
    set: { ...result, syncLease: undefined },
    if: '#syncLease.#owner = :owner',
    values: { owner: leased.syncLease?.owner },
  });
  return saved ?? leased;
}
