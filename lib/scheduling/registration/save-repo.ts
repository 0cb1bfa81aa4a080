/** Adding a repo and changing its settings. */
import { Conflict, InvalidInput, NotFound } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import type { RepoAddress, RepoFacts } from '../../platform/host.ts';
import { deadlineFields, nextNumber } from '../../platform/indexes.ts';
import { repoKey } from '../../platform/keys.ts';
import { claimName } from '../../platform/names.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { orgRowKey } from '../../tenants/repos/by-org.ts';
import { keepsBranch } from '../../tenants/repos/default-branch.ts';
import { authoredNow, fullName, REPO_LIST, type Repo } from '../../tenants/repos/repo.ts';
import { findRepo, hostIdClaim, repoNameClaim, saveRepo, type RepoName } from '../../tenants/repos/store.ts';
import { encryptCloneToken } from '../../tenants/secrets/clone-token.ts';
import { emptyLedger } from '../../execution/runs/limits/ledger.ts';
import { emptySeats } from '../schedules/seats.ts';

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
    ...{
      listName: REPO_LIST,
      listOrder: id,
      ...deadlineFields(id, context.clock.now()),
      ...authoredNow(context, actor),
    },
  };
  Object.assign(repo, await review?.(repo));
  if (repo.externalId && !(await claimName(context, hostIdClaim(context, host, repo.externalId), repo))) {
    throw new Conflict(`${repo.path} on ${host} has already been added, under another name`);
  }
  if (!(await claimName(context, repoNameClaim(context, repo), repo))) throw taken;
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
