import { deadlineFields, nextNumber } from '../../platform/indexes.ts';
import { findNameOwners, claimName, findByName, releaseName, type Name } from '../../platform/names.ts';
import { encryptCloneToken } from '../secrets/clone-token.ts';
import type { Context } from '../../platform/context.ts';
import { Conflict, InvalidInput, NotFound } from '../../base/errors.ts';
import type { RepoAddress, RepoFacts } from '../../platform/host.ts';
import { loadHost } from '../hosts/registry.ts';
import { emptyLedger } from '../../execution/runs/limits/ledger.ts';
import { emptySeats } from '../../scheduling/schedules/seats.ts';
import { orgRowKey } from './by-org.ts';
import { keepsBranch } from './default-branch.ts';
import { authoredNow, fullName, REPO_LIST, repoKey, type Repo } from './repo.ts';

type RepoName = Pick<RepoAddress, 'org' | 'name'>;

export interface RepoChanges extends Partial<
  Pick<Repo, 'active' | 'url' | 'runWorkflows' | 'forkPullRequests' | 'importPending'>
> {
  /** Null goes back to following the host's default. */
  branch?: string | null;
  /** Null removes it. */
  cloneToken?: string | null;
  /** Null goes back to the operator's setting. */
  buildLimit?: number | null;
  monthlyLimit?: number | null;
  scheduleLimit?: number | null;
}

/** Hosts ignore letter case in names, so Belfry does too. */
function repoName(context: Context, repo: RepoName): Name<Repo> {
  const name = fullName(repo).toLowerCase();
  return {
    key: { pk: `repo-name#${name}`, sk: 'name' },
    load: (id) => context.table.get<Repo>(repoKey(id)),
    isHeldBy: (owner) => fullName(owner).toLowerCase() === name,
  };
}

/** How webhooks name a repo. */
function hostName(context: Context, host: string, externalId: string): Name<Repo> {
  return {
    key: { pk: `repo-on#${host}#${externalId}`, sk: 'name' },
    load: (id) => context.table.get<Repo>(repoKey(id)),
    isHeldBy: (owner) => owner.host === host && owner.externalId === externalId,
  };
}

export function findRepo(context: Context, name: RepoName): Promise<Repo | undefined> {
  return findByName(context, repoName(context, name));
}

export function findRepoOnHost(context: Context, host: string, externalId: string): Promise<Repo | undefined> {
  return findByName(context, hostName(context, host, externalId));
}

/** A repo never changes its host or its id there, so the claims are enough. */
export function repoIdsOnHost(context: Context, host: string, externalIds: string[]): Promise<number[]> {
  const keys = externalIds.map((id) => hostName(context, host, id).key);
  return findNameOwners(context, keys);
}

export function noSuchRepo(name: RepoName): NotFound {
  return new NotFound(`there is no repo ${fullName(name)}; check the name, or add it with "belfry add repo"`);
}

/** Its first sync is due at once, in case the caller does not get to do it. */
export async function addRepo(
  context: Context,
  { org, name, host, path, ...changes }: RepoName & { host: string; path?: string } & RepoChanges,
  actor: string,
  checkPath?: (pathOnHost: string) => void,
  /** Sees the repo as its host describes it, before it is stored. It may refuse by throwing, or answer with more attributes. */
  review?: (repo: Repo) => Promise<Partial<Repo>>,
): Promise<Repo> {
  const address = { org, name, host, path: path ?? fullName({ org, name }), url: changes.url };
  const taken = new Conflict(`the repo ${fullName(address)} has already been added`);
  if (await findRepo(context, address)) throw taken;
  const { defaultBranch, archived, ...facts } = await describe(context, address);
  checkPath?.(facts.path);
  const id = await nextNumber(context.table, { pk: 'counter#repos', sk: 'counter' });
  const repo: Repo = {
    ...repoKey(id),
    ...{ ...address, ...facts, id, revision: 1, branch: defaultBranch, state: archived ? 'archived' : 'ok' },
    ...{ active: true, runWorkflows: true, forkPullRequests: false, ...(await stored(context, id, changes)) },
    ...{ listName: REPO_LIST, listOrder: id, ...deadlineFields(id, context.clock.now()), ...authoredNow(context, actor) },
  };
  Object.assign(repo, await review?.(repo));
  if (repo.externalId && !(await claimName(context, hostName(context, host, repo.externalId), repo))) {
    throw new Conflict(`${repo.path} on ${host} has already been added, under another name`);
  }
  if (!(await claimName(context, repoName(context, repo), repo))) throw taken;
  await context.table.put(orgRowKey(org, id));
  await Promise.all([context.table.create(emptyLedger(id)), context.table.create(emptySeats(id))]);
  await context.table.create(repo);
  return repo;
}

export async function updateRepo(context: Context, repo: Repo, changes: RepoChanges, actor: string): Promise<Repo> {
  const set = { ...(await stored(context, repo.id, changes)), updatedAt: context.clock.now(), updatedBy: actor };
  const changed = { ...repo, ...set };
  if (changes.url !== undefined) await describe(context, changed);
  if (await needsNewBranch(context, changed, changes)) set.branch = (await describe(context, changed)).defaultBranch;
  return saveRepo(context, repo, set);
}

/** No sync moves a working copy to another branch, so the change that calls for one has to. */
async function needsNewBranch(context: Context, repo: Repo, { url, branch }: RepoChanges): Promise<boolean> {
  if (repo.branchIsPinned || !keepsBranch(context, repo)) return false;
  if (branch === null) return true;
  if (url === undefined) return false;
  const host = await loadHost(context, repo);
  return (await host.resolve(repo, `refs/heads/${repo.branch}`)) === undefined;
}

/** False if the name is taken. The caller then saves it in the repo. */
export function claimRepoName(context: Context, { id, revision }: Repo, name: RepoName): Promise<boolean> {
  return claimName(context, repoName(context, name), { id, revision: revision + 1 });
}

/** The repo's own item. Whatever hangs on it must be removed first, so that a failed removal can be repeated. */
export async function deleteRepoItem(context: Context, repo: Repo): Promise<void> {
  await context.table.delete(repo);
  await context.table.delete(orgRowKey(repo.org, repo.id));
  await releaseName(context, repoName(context, repo).key, repo.id);
  if (repo.externalId) await releaseName(context, hostName(context, repo.host, repo.externalId).key, repo.id);
}

export async function saveRepo({ table }: Context, repo: Repo, set: Partial<Repo>): Promise<Repo> {
  const { org = repo.org } = set;
  const moves = org.toLowerCase() !== repo.org.toLowerCase();
  if (moves) await table.put(orgRowKey(org, repo.id));
  const saved = await table.update<Repo>(repo, { set, add: { revision: 1 } });
  if (!saved) throw noSuchRepo(repo);
  if (moves) await table.delete(orgRowKey(repo.org, repo.id));
  return saved;
}

async function stored(
  context: Context,
  id: number,
  { branch, cloneToken, ...rest }: RepoChanges,
): Promise<Partial<Repo>> {
  return {
    ...Object.fromEntries(Object.entries(rest).map(([name, value]) => [name, value ?? undefined])),
    ...(branch !== undefined && { branchIsPinned: branch !== null, ...(branch !== null && { branch }) }),
    ...(cloneToken !== undefined && {
      cloneToken: cloneToken === null ? undefined : await encryptCloneToken(context, id, cloneToken),
    }),
  };
}

async function describe(context: Context, repo: RepoAddress): Promise<RepoFacts> {
  const host = await loadHost(context, repo);
  if (repo.host === 'git' && !repo.url) throw new InvalidInput('the host "git" needs a url: any git URL or path');
  if (repo.host !== 'git' && repo.url) throw new InvalidInput(`url is for the host "git"; ${repo.host} takes a path`);
  try {
    return await host.describe(repo);
  } catch (error) {
    // The route exists; it is the request that names something missing.
    throw error instanceof NotFound ? new InvalidInput(error.message, { cause: error }) : error;
  }
}
