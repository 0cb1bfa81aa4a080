/** Adding a repo and changing its settings. */
import { Conflict, InvalidInput, NotFound } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import type { RepoAddress, RepoFacts } from '../../platform/host.ts';
import { deadlineFields, nextNumber } from '../../platform/indexes.ts';
import { repoKey } from '../../platform/keys.ts';
import { claimName } from '../../platform/names.ts';
import type { HostTokenAttributes } from '../../tenants/access/host-token.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { orgRowKey } from '../../tenants/repos/by-org.ts';
import { keepsBranch } from '../../tenants/repos/default-branch.ts';
import { authoredNow, fullName, REPO_LIST, type Repo } from '../../tenants/repos/repo.ts';
import { findRepo, hostIdClaim, repoNameClaim, saveRepo, type RepoName } from '../../tenants/repos/store.ts';
import { encryptCloneToken } from '../../tenants/secrets/clone-token.ts';
import { emptyLedger } from '../../execution/runs/limits/ledger.ts';
import { emptySeats } from '../schedules/seats.ts';

export interface RepoChanges
  extends
    Partial<Pick<Repo, 'active' | 'url' | 'runWorkflows' | 'forkPullRequests' | 'importPending'>>,
    HostTokenAttributes {
  /** Null goes back to following the host's default. */
  branch?: string | null;
  /** Null removes it. */
  cloneToken?: string | null;
  /** Null goes back to the operator's setting. */
  buildLimit?: number | null;
  monthlyLimit?: number | null;
  scheduleLimit?: number | null;
}

interface NewRepo extends RepoName, RepoChanges {
  host: string;
  path?: string;
  /** What the host has just said about the repo, which saves asking it again. */
  facts?: RepoFacts;
}

/** Stores a new repo. Its first sync is due at once, so the sweep does that if the caller does not. */
export async function addRepo(
  context: Context,
  { org, name, host, path, facts: known, ...changes }: NewRepo,
  actor: string,
  /** Is given the repo's path as its git host spells it, and may refuse the repo by throwing. */
  checkPath?: (pathOnHost: string) => void,
  /** Is given the repo before it is stored. It may refuse the repo by throwing, or return more attributes. */
  review?: (repo: Repo) => Promise<Partial<Repo>>,
): Promise<Repo> {
  const address = { org, name, host, path: path ?? fullName({ org, name }), url: changes.url };
  const taken = new Conflict(`the repo ${fullName(address)} has already been added`);
  if (await findRepo(context, address)) throw taken;
  const { defaultBranch, archived, ...facts } = known ?? (await describeOnHost(context, address));
  checkPath?.(facts.path);
  const id = await nextNumber(context.table, { pk: 'counter#repos', sk: 'counter' });
  const repo: Repo = {
    ...repoKey(id),
    ...address,
    ...facts,
    id,
    revision: 1,
    branch: defaultBranch,
    state: archived ? 'archived' : 'ok',
    active: true,
    runWorkflows: true,
    forkPullRequests: false,
    ...(await changedAttributes(context, id, changes)),
    listName: REPO_LIST,
    listOrder: id,
    ...deadlineFields(id, context.clock.now()),
    ...authoredNow(context, actor),
  };
  Object.assign(repo, await review?.(repo));
  if (repo.externalId) {
    const hasHostId = await claimName(context, hostIdClaim(context, host, repo.externalId), repo);
    if (!hasHostId) throw new Conflict(`${repo.path} on ${host} has already been added, under another name`);
  }
  const hasName = await claimName(context, repoNameClaim(context, repo), repo);
  if (!hasName) throw taken;
  await context.table.put(orgRowKey(org, id));
  await Promise.all([context.table.create(emptyLedger(id)), context.table.create(emptySeats(id))]);
  await context.table.create(repo);
  return repo;
}

export async function updateRepo(context: Context, repo: Repo, changes: RepoChanges, actor: string): Promise<Repo> {
  const set = {
    ...(await changedAttributes(context, repo.id, changes)),
    updatedAt: context.clock.now(),
    updatedBy: actor,
  };
  const changed = { ...repo, ...set };
  // This throws if the new URL is not a repo that can be read.
  if (changes.url !== undefined) await describeOnHost(context, changed);
  if (await needsNewBranch(context, changed, changes))
    set.branch = (await describeOnHost(context, changed)).defaultBranch;
  return saveRepo(context, repo, set);
}

/**
 * A sync never moves the repo of a local working copy to another branch. So an update has to, if it unpins the branch
 * or gives a URL that lacks it.
 */
async function needsNewBranch(context: Context, repo: Repo, { url, branch }: RepoChanges): Promise<boolean> {
  if (repo.branchIsPinned || !keepsBranch(context, repo)) return false;
  if (branch === null) return true;
  if (url === undefined) return false;
  const host = await loadHost(context, repo);
  return (await host.resolve(repo, `refs/heads/${repo.branch}`)) === undefined;
}

async function changedAttributes(
  context: Context,
  id: number,
  { branch, cloneToken, ...rest }: RepoChanges,
): Promise<Partial<Repo>> {
  // A null becomes undefined, which removes the attribute.
  const attributes: Partial<Repo> = Object.fromEntries(
    Object.entries(rest).map(([name, value]) => [name, value ?? undefined]),
  );
  if (branch !== undefined) {
    attributes.branchIsPinned = branch !== null;
    if (branch !== null) attributes.branch = branch;
  }
  if (cloneToken !== undefined) {
    attributes.cloneToken = cloneToken === null ? undefined : await encryptCloneToken(context, id, cloneToken);
  }
  return attributes;
}

async function describeOnHost(context: Context, repo: RepoAddress): Promise<RepoFacts> {
  const host = await loadHost(context, repo);
  if (repo.host === 'git' && !repo.url) throw new InvalidInput('the host "git" needs a url: any git URL or path');
  if (repo.host !== 'git' && repo.url) throw new InvalidInput(`url is for the host "git"; ${repo.host} takes a path`);
  try {
    return await host.describe(repo);
  } catch (error) {
    // This must not become a 404: the route exists, and it is the request's body that names a missing repo.
    throw error instanceof NotFound ? new InvalidInput(error.message, { cause: error }) : error;
  }
}
