/** For the routes whose scope is in the body, the query or a stored item, where the router's guard cannot see it. */

import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { authorize, type Named } from '../../tenants/access/authorize.ts';
import { roleIn, scopeOfRepo, type Scope } from '../../tenants/access/scope.ts';
import { findVisibility, type Visibility } from '../../tenants/access/visibility.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { urlSafeName } from './input/read.ts';
import type { Call } from './router.ts';
import type { ScopeJson } from './shapes.ts';

type Asker = Pick<Call, 'context' | 'caller'>;

/** An empty name is refused: an unset shell variable must not widen a token to the instance. */
export const scopeFields = {
  org: urlSafeName.optional().describe('Without it, the whole instance'),
  repo: urlSafeName.optional().describe("A repo's name within org"),
};

/** The scope that a request names, of which the caller must be an admin. */
export async function ownScope({ context, caller }: Asker, { org, repo }: Named): Promise<Scope> {
  if (repo !== undefined && org === undefined) throw new InvalidInput('org: is required with repo');
  return (await authorize(context, caller, 'admin', { org, repo })).scope;
}

/** All that the caller is an admin of, or the part of it that is named. */
export async function ownReach(call: Asker, named: Named): Promise<Visibility> {
  const own = call.caller.grants.filter(({ role }) => role === 'admin');
  return findVisibility(call.context, (named.org ?? named.repo) ? [await ownScope(call, named)] : own);
}

/** A stored scope with its repo's present org. Undefined unless the caller is its admin. */
export async function ifOwn({ context, caller }: Asker, stored: Scope): Promise<Scope | undefined> {
  const repo = stored.repoId === undefined ? undefined : await context.table.get<Repo>(repoKey(stored.repoId));
  const scope = repo ? scopeOfRepo(repo) : stored;
  return roleIn(caller, scope) === 'admin' ? scope : undefined;
}

/** Reads the repos of these scopes together, and answers with a way to show each. A removed repo has no names. */
export async function scopeNamer({ table }: Context, scopes: Scope[]): Promise<(scope: Scope) => ScopeJson> {
  const ids = [...new Set(scopes.flatMap(({ repoId }) => repoId ?? []))];
  const repos = new Map((await table.getMany<Repo[]>(ids.map(repoKey))).map((repo) => [repo?.id, repo]));
  return ({ org, repoId }) => {
    if (repoId === undefined) return { scope: org === undefined ? 'instance' : 'org', org: org ?? '', repo: '' };
    return { scope: 'repo', org: repos.get(repoId)?.org ?? '', repo: repos.get(repoId)?.name ?? '' };
  };
}
