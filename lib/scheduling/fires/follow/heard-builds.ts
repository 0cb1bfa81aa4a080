/**
 * The builds that webhooks have told of before any fire claimed them. Gitea lists a repo's builds only to its owner, so
 * for any other account these are the only ones that a search can consider.
 */
import { DAY, toSeconds } from '../../../base/clock.ts';
import { sortableNumber, type Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';

interface HeardBuild extends Key {
  id: number;
  heardAt: number;
  expiresAt: number;
}

const MAX_HEARD = 20;

function partition(repoId: number): string {
  return `heard-builds#${repoId}`;
}

export async function noteHeardBuild({ table, clock }: Context, repoId: number, id: number): Promise<void> {
  const heardAt = clock.now();
  const expiresAt = toSeconds(heardAt + DAY);
  await table.create<HeardBuild>({ pk: partition(repoId), sk: sortableNumber(id), id, heardAt, expiresAt });
}

/** Returns the ids of the newest builds that were first heard of since a time. */
export async function listHeardBuilds({ table }: Context, repoId: number, since: number): Promise<number[]> {
  const newest = await table.query<HeardBuild>({ partition: partition(repoId), descending: true }, MAX_HEARD);
  return newest.filter(({ heardAt }) => heardAt >= since).map(({ id }) => id);
}
