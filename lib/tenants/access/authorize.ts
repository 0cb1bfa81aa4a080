import { Forbidden, NotFound } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { repoIdsOfOrg } from '../repos/by-org.ts';
import { fullName, type Repo } from '../repos/repo.ts';
import { findRepo, noSuchRepo } from '../repos/store.ts';
import { INSTANCE, roleIn, scopeOfRepo, type Caller, type Role, type Scope } from './scope.ts';

/**
 * What a route asks of its caller.
 * - `viewer`, `admin`: that role in the repo or org that the path names, or in the instance if it names neither.
 * - `org-member`: a role in the path's org, or in any one of its repos.
 * - `instance`: an admin of the instance, whatever the path names.
 * - `any-caller`, `any-admin`: a valid token, or an admin of anything. The handler keeps to what that caller may reach.
 */
export type Access = Role | 'org-member' | 'instance' | 'any-caller' | 'any-admin';

/** The instance, an org, or with both a repo, as a request names it. */
export interface Named {
  org?: string;
  repo?: string;
}

export interface RequestTarget {
  scope: Scope;
  repo?: Repo;
}

/**
 * Returns the access that a route requires. If the route declares none, a path without an org is for the instance's
 * admins. On a path with an org, viewers may read and admins may write.
 */
export function requiredAccess({ method, path, access }: { method: string; path: string; access?: Access }): Access {
  if (access) return access;
  if (!path.includes('{org}')) return 'instance';
  return method === 'GET' ? 'viewer' : 'admin';
}

/**
 * Loads the org or repo that a request names, and throws unless the caller has the required access to it. What the
 * caller may not see gets the same 404 as what does not exist.
 */
export async function authorize(
  context: Context,
  caller: Caller,
  access: Access,
  named: Named,
): Promise<RequestTarget> {
  if (access === 'org-member' && named.org && (await hasRoleInRepoOf(context, caller, named.org))) {
    return { scope: { org: named.org } };
  }
  const target = await findTarget(context, caller, named);
  const isAdminOf = (scope: Scope): boolean => roleIn(caller, scope) === 'admin';
  const where = describeTarget(target, named);
  const rules: Record<Access, [allowed: boolean, who: string]> = {
    viewer: [roleIn(caller, target.scope) !== undefined, `a viewer of ${where}`],
    'org-member': [roleIn(caller, target.scope) !== undefined, `a viewer of ${where}`],
    admin: [isAdminOf(target.scope), `an admin of ${where}`],
    instance: [isAdminOf(INSTANCE), 'an admin of the instance'],
    'any-admin': [caller.grants.some(({ role }) => role === 'admin'), 'an admin'],
    'any-caller': [true, 'anybody'],
  };
  const [allowed, who] = rules[access];
  if (!allowed) throw new Forbidden(`only ${who} may do this, and ${caller.name} is not one`);
  return target;
}

/** A stored grant has only its repo's id, because a repo can move to another org. */
async function hasRoleInRepoOf(context: Context, { grants }: Caller, org: string): Promise<boolean> {
  const granted = new Set(grants.flatMap(({ repoId }) => repoId ?? []));
  if (granted.size === 0) return false;
  const ids = (await repoIdsOfOrg(context, org)).filter((id) => granted.has(id));
  const repos = await context.table.getMany<Repo[]>(ids.map(repoKey));
  return repos.some((repo) => repo?.org.toLowerCase() === org.toLowerCase());
}

function describeTarget({ repo }: RequestTarget, { org }: Named): string {
  if (repo) return fullName(repo);
  return org ? `the org ${org}` : 'the instance';
}

async function findTarget(context: Context, caller: Caller, { org, repo: name }: Named): Promise<RequestTarget> {
  if (org === undefined) return { scope: INSTANCE };
  if (name === undefined) {
    if (!roleIn(caller, { org })) throw new NotFound(`there is no org ${org} that your token can see`);
    return { scope: { org } };
  }
  const repo = await findRepo(context, { org, name });
  if (!repo || !roleIn(caller, scopeOfRepo(repo))) throw noSuchRepo({ org, name });
  return { scope: scopeOfRepo(repo), repo };
}
