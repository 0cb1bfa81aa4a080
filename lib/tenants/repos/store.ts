/** Finds and saves repos. A repo can be found by its name or by its id on its host; see platform/names.ts. */
import { NotFound } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import type { RepoAddress } from '../../platform/host.ts';
import { repoKey } from '../../platform/keys.ts';
import { claimName, findByName, findNameOwners, releaseName, type Name } from '../../platform/names.ts';
import { orgRowKey } from './by-org.ts';
import { fullName, type Repo } from './repo.ts';

export type RepoName = Pick<RepoAddress, 'org' | 'name'>;

/** Hosts ignore letter case in names, so Belfry does too. */
export function repoNameClaim(context: Context, repo: RepoName): Name<Repo> {
  const name = fullName(repo).toLowerCase();
  return {
    key: { pk: `repo-name#${name}`, sk: 'name' },
    load: (id) => context.table.get<Repo>(repoKey(id)),
    isHeldBy: (owner) => fullName(owner).toLowerCase() === name,
  };
}

/** The claim on a host's own id for a repo, which is how webhooks identify it. */
export function hostIdClaim(context: Context, host: string, externalId: string): Name<Repo> {
  return {
    key: { pk: `repo-on#${host}#${externalId}`, sk: 'name' },
    load: (id) => context.table.get<Repo>(repoKey(id)),
    isHeldBy: (owner) => owner.host === host && owner.externalId === externalId,
  };
}

export function findRepo(context: Context, name: RepoName): Promise<Repo | undefined> {
  return findByName(context, repoNameClaim(context, name));
}

export function findRepoOnHost(context: Context, host: string, externalId: string): Promise<Repo | undefined> {
  return findByName(context, hostIdClaim(context, host, externalId));
}

/** Maps a host's ids to Belfry's. A repo never changes its host or its id there, so the repos need not be read. */
export function repoIdsOnHost(context: Context, host: string, externalIds: string[]): Promise<number[]> {
  const keys = externalIds.map((id) => hostIdClaim(context, host, id).key);
  return findNameOwners(context, keys);
}

export function noSuchRepo(name: RepoName): NotFound {
  return new NotFound(`there is no repo ${fullName(name)}; check the name, or add it with "belfry add repo"`);
}

/** Claims a new name, which the caller then saves in the repo. Returns false if the name is taken. */
export function claimRepoName(context: Context, { id, revision }: Repo, name: RepoName): Promise<boolean> {
  return claimName(context, repoNameClaim(context, name), { id, revision: revision + 1 });
}

/**
 * Deletes the repo's own item and frees its names. Delete everything else that belongs to the repo first, so that a
 * removal which fails halfway can still find the repo and be repeated.
 */
export async function deleteRepoItem(context: Context, repo: Repo): Promise<void> {
  await context.table.delete(repo);
  await context.table.delete(orgRowKey(repo.org, repo.id));
  await releaseName(context, repoNameClaim(context, repo).key, repo.id);
  if (repo.externalId) await releaseName(context, hostIdClaim(context, repo.host, repo.externalId).key, repo.id);
}

/** Updates a repo's fields, and moves its row in the index of orgs if its org changes. */
export async function saveRepo({ table }: Context, repo: Repo, set: Partial<Repo>): Promise<Repo> {
  const { org = repo.org } = set;
  const moves = org.toLowerCase() !== repo.org.toLowerCase();
  if (moves) await table.put(orgRowKey(org, repo.id));
  const saved = await table.update<Repo>(repo, { set, add: { revision: 1 } });
  if (!saved) throw noSuchRepo(repo);
  if (moves) await table.delete(orgRowKey(repo.org, repo.id));
  return saved;
}
