/**
 * Lets a connection's listing stand in for the periodic syncs of its repos. A listing costs one request for each
 * hundred repos, where the syncs would cost at least two for each repo.
 */
import { sha256 } from '../../base/ids.ts';
import { SCHEDULES_FILE } from '../../formats/schedules-file/format.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { findConnection, isSameOrg, type Connection } from '../../tenants/connections/connection.ts';
import type { ListedRepo } from '../../tenants/hosts/orgs/org.ts';
import type { Repo } from '../../tenants/repos/repo.ts';

/** After this many reconciliations without a listing, the repos go back to their own syncs. */
const MAX_MISSED_LISTINGS = 8;

/** Returns what a repo keeps of a listing, or undefined if the listing cannot vouch for it. */
export function listingOf(listed: ListedRepo, seenAt: number): Repo['listing'] {
  const { pushMark, path, defaultBranch, archived, details } = listed;
  if (pushMark === undefined) return undefined;
  return { hash: sha256(JSON.stringify([pushMark, path, defaultBranch, archived, details?.private])), seenAt };
}

/**
 * Makes a repo's sync due if the listing shows a change, or no longer has the repo. The sync then asks the host about
 * the repo itself, so one that is missing from a listing by mistake loses nothing.
 */
export async function noteListing(
  { table, clock }: Context,
  connection: Connection,
  repo: Repo,
  listed: ListedRepo | undefined,
): Promise<void> {
  const now = clock.now();
  // A sync that is running or has ended may have read the branch before the change, so only a later one counts.
  const seenAt = Math.max(now, repo.syncLease?.until ?? 0, (repo.syncedAt ?? 0) + 1);
  // A repo that was added under another org would not be missed if it left the listing, so it keeps its own syncs.
  const listing = listed && isSameOrg(repo.org, connection.org) ? listingOf(listed, seenAt) : undefined;
  if (listing?.hash === repo.listing?.hash) return;
  const deadline = repo.syncLease ? {} : deadlineFields(repo.id, now);
  await table.tryUpdate<Repo>(repo, { set: { listing, ...deadline } });
}

/** Moves a repo's periodic sync to the next interval and returns true, if its listing shows that nothing has changed. */
export async function skipSyncIfUnchanged(context: Context, repo: Repo): Promise<boolean> {
  const { table, clock, settings } = context;
  const { listing, syncedAt = 0 } = repo;
  if (!listing || syncedAt < listing.seenAt || !isSettled(repo)) return false;
  const connection = await findConnection(context, repo.host, repo.org);
  if (!connection || !['ok', 'finding'].includes(connection.status)) return false;
  const now = clock.now();
  const { listedAt = 0 } = connection;
  if (now - listedAt > MAX_MISSED_LISTINGS * settings.reconcileInterval) return false;
  await table.tryUpdate<Repo>(repo, {
    set: { ...deadlineFields(repo.id, now + settings.reconcileInterval), ...currentAsOf(repo, listedAt) },
    // A listing or a sync may have set another deadline since the repo was read, and that one must stay.
    if: '#dueAt = :dueAt',
    values: { dueAt: repo.dueAt },
  });
  return true;
}

/**
 * Notes that the schedules still matched the branch at the listing, as a sync would have. Otherwise the merge of an old
 * commit would have slots recorded as missed that the host's own cron ran. The time stands still for a broken file.
 */
function currentAsOf({ schedulesFile, problems = [] }: Repo, listedAt: number): Partial<Repo> {
  const isBroken = problems.some(({ file, severity }) => file === SCHEDULES_FILE && severity === 'error');
  if (!schedulesFile || isBroken || listedAt <= schedulesFile.currentAt) return {};
  return { schedulesFile: { ...schedulesFile, currentAt: listedAt } };
}

/** Whether the last sync left nothing to try again. */
function isSettled({ syncLease, syncError, syncedCommit, schedulesFile, problems = [] }: Repo): boolean {
  if (syncLease || syncError !== undefined || schedulesFile?.commit === undefined) return false;
  // An empty repo has no commit either, but unlike one whose schedules a limit has refused, it has no problems.
  return syncedCommit !== undefined || problems.length === 0;
}
