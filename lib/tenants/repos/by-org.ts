/**
 * An index of each org's repos, with one row for each. A row is written before its repo and deleted after it, so a
 * crash can leave a stale row, but never a repo without one.
 */
import { sortableNumber, type Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';

export function orgRowKey(org: string, repoId: number): Key {
  return { pk: `org-repos#${org.toLowerCase()}`, sk: sortableNumber(repoId) };
}

/** The result may include a repo that has been removed or moved, so check each one before showing it. */
export async function repoIdsOfOrg({ table }: Context, org: string): Promise<number[]> {
  return (await table.query({ partition: orgRowKey(org, 0).pk })).map(({ sk }) => Number(sk));
}
