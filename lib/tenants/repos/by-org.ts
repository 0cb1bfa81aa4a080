/** Which repos an org has. A row is written before its repo and removed after it, so a crash leaves only a spare one. */
import { sortableNumber, type Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';

export function orgRowKey(org: string, repoId: number): Key {
  return { pk: `org-repos#${org.toLowerCase()}`, sk: sortableNumber(repoId) };
}

/** It may name a repo that has gone or moved, so check each one before showing it. */
export async function repoIdsOfOrg({ table }: Context, org: string): Promise<number[]> {
  return (await table.query({ partition: orgRowKey(org, 0).pk })).map(({ sk }) => Number(sk));
}
