/**
 * Checks that the caller is an admin of a scope that is named in the body, the query or a stored item. The router
 * checks only what the path names.
 */

import { InvalidInput } from '../../base/errors.ts';
import { repoKey } from '../../platform/keys.ts';
import { authorize, type Named } from '../../tenants/access/authorize.ts';
import { roleIn, scopeOfRepo, type Scope } from '../../tenants/access/scope.ts';
import { findVisibility, type Visibility } from '../../tenants/access/visibility.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { urlSafeName } from './input/fields.ts';
import type { Call } from './router.ts';

type CallerContext = Pick<Call, 'context' | 'caller'>;

/** An empty name is refused: an unset shell variable must not widen a token to the instance. */
export const scopeFields = {
  org: urlSafeName.optional().describe('Without it, the whole instance'),
  repo: urlSafeName.optional().describe("A repo's name within org"),
};

/** Returns the scope that a request names, and throws unless the caller is an admin of it. */
export async function requireAdminScope({ context, caller }: CallerContext, { org, repo }: Named): Promise<Scope> {
  if (repo !== undefined && org === undefined) throw new InvalidInput('org: is required with repo');
  return (await authorize(context, caller, 'admin', { org, repo })).scope;
}

/** Finds everything that the caller is an admin of, or the part of it that the request names. */
export async function findAdminVisibility(call: CallerContext, named: Named): Promise<Visibility> {
  const adminGrants = call.caller.grants.filter(({ role }) => role === 'admin');
  const scopes = (named.org ?? named.repo) ? [await requireAdminScope(call, named)] : adminGrants;
  return findVisibility(call.context, scopes);
}

/** Returns a stored scope, updated to its repo's present org, or undefined if the caller is not an admin of it. */
export async function loadScopeIfAdmin({ context, caller }: CallerContext, stored: Scope): Promise<Scope | undefined> {
  const repo = stored.repoId === undefined ? undefined : await context.table.get<Repo>(repoKey(stored.repoId));
  const scope = repo ? scopeOfRepo(repo) : stored;
  return roleIn(caller, scope) === 'admin' ? scope : undefined;
}
