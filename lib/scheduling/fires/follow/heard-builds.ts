/**
 * The builds that webhooks have told of before any fire claimed them. Gitea lists a repo's builds only to its owner, so
 * for any other account these are the only ones that a search can consider.
 */
import { DAY, toSeconds } from '../../../base/clock.ts';
import { sortableNumber, type Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';

interface HeardBuild extends Key {
  id: number;
  /** If the webhook said. */
  branch?: string;
  heardAt: number;
  expiresAt: number;
}

const MAX_HEARD = 20;
/** The builds of a slot's other branches come in between, so more are read to find those of one branch. */
const MAX_READ_FOR_BRANCH = 200;

function partition(repoId: number): string {
  return `heard-builds#${repoId}`;
}

export async function noteHeardBuild(
  { table, clock }: Context,
  repoId: number,
  id: number,
  branch?: string,
): Promise<void> {
  const heardAt = clock.now();
  const expiresAt = toSeconds(heardAt + DAY);
  await table.create<HeardBuild>({ pk: partition(repoId), sk: sortableNumber(id), id, branch, heardAt, expiresAt });
}

/** Returns the ids of the newest builds that were first heard of since a time, less those of other branches. */
export async function listHeardBuilds(
  { table }: Context,
  repoId: number,
  since: number,
  branch?: string,
): Promise<number[]> {
  const newest = await table.query<HeardBuild>(
    { partition: partition(repoId), descending: true },
    branch === undefined ? MAX_HEARD : MAX_READ_FOR_BRANCH,
  );
  return newest
    .filter(({ heardAt }) => heardAt >= since)
    .filter((heard) => branch === undefined || (heard.branch ?? branch) === branch)
    .slice(0, MAX_HEARD)
    .map(({ id }) => id);
}
