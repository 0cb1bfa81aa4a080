import type { Context } from '../../platform/context.ts';
import { repoIdsOfOrg } from '../repos/by-org.ts';
import { covers, isInstance, type Scope } from './scope.ts';

/** A set of scopes with the ids of all their repos, so that a list can be filtered without a read for each item. */
export interface Visibility {
  /** Newest first. Undefined for the whole instance. */
  repoIds: number[] | undefined;
  includes: (scope: Scope) => boolean;
}

export async function findVisibility(context: Context, scopes: Scope[]): Promise<Visibility> {
  if (scopes.some(isInstance)) return { repoIds: undefined, includes: () => true };
  const listRepoIds = async ({ org = '', repoId }: Scope): Promise<number[]> =>
    repoId === undefined ? repoIdsOfOrg(context, org) : [repoId];
  const ids = new Set((await Promise.all(scopes.map(listRepoIds))).flat());
  return {
    repoIds: [...ids].sort((one, other) => other - one),
    includes: (inner) =>
      inner.repoId === undefined ? scopes.some((outer) => covers(outer, inner)) : ids.has(inner.repoId),
  };
}
