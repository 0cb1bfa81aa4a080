/**
 * Who may add a repo. Belfry reads repos with the operator's credentials and from the operator's machine, so an org's
 * admin must not be able to point it at a repo or a server outside the org.
 */
import { chunks } from '../../base/collections.ts';
import { Forbidden } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { hostNames } from '../hosts/store.ts';
import { repoIdsOfOrg } from '../repos/by-org.ts';
import type { Repo } from '../repos/repo.ts';
import { noSuchRepo } from '../repos/store.ts';
import { INSTANCE, roleIn, type Caller } from './scope.ts';

type NewRepo = Pick<Repo, 'org' | 'name' | 'host' | 'url'> & { path?: string };

/**
 * Throws unless the caller may add this repo. Returns a second check, for the path that the host then reports. That
 * path differs from the requested one if the repo has been transferred.
 */
export async function checkAdding(context: Context, caller: Caller, repo: NewRepo): Promise<(path: string) => void> {
  if (roleIn(caller, INSTANCE) === 'admin') return () => undefined;
  const { org, host } = repo;
  const role = roleIn(caller, { org });
  if (!role) throw noSuchRepo(repo);
  if (role !== 'admin') throw new Forbidden(`only an admin of the org ${org} may add its repos`);
  if (host === 'git') throw new Forbidden('only an admin of the instance may add a repo on the host "git"');
  checkUrl(caller, repo.url);
  const checkPath = (path: string): void => {
    if (!isUnder(org, path)) throw new Forbidden(`only an admin of the instance may add a repo from outside ${org}/`);
  };
  if (repo.path !== undefined) checkPath(repo.path);
  if (!(await isOrgOnHost(context, org, host))) {
    throw new Forbidden(`only an admin of the instance may add the first repo of ${org} on the host "${host}"`);
  }
  return checkPath;
}

/** Throws unless the caller may give a repo this URL. */
export function checkUrl(caller: Caller, url: string | undefined): void {
  if (url === undefined || roleIn(caller, INSTANCE) === 'admin') return;
  throw new Forbidden("only an admin of the instance may set a repo's url, which can name any server or folder");
}

function isUnder(org: string, path: string): boolean {
  return /^[\w./-]+$/.test(path) && path.toLowerCase().startsWith(`${org.toLowerCase()}/`);
}

/**
 * Whether the org is known to live on this host: it has a repo there, or it has no repos and there is only one host. An
 * org of the same name on another host may belong to somebody else.
 */
async function isOrgOnHost(context: Context, org: string, host: string): Promise<boolean> {
  const ids = await repoIdsOfOrg(context, org);
  if (ids.length === 0) return (await hostNames(context)).filter((name) => name !== 'git').join() === host;
  for (const some of chunks(ids, 100)) {
    const repos = await context.table.getMany<Repo[]>(some.map(repoKey));
    if (repos.some((repo) => repo?.host === host && isUnder(org, repo.path))) return true;
  }
  return false;
}
