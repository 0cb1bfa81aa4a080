/** Compares a complete listing of an org with the stored repos. It adds repos and asks for syncs, and removes nothing. */
import pMap from 'p-map';
import { chunks } from '../../base/collections.ts';
import { UserError } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { removedLimitsKey } from '../../tenants/access/repo-limits.ts';
import type { Connection, FoundRepos } from '../../tenants/connections/connection.ts';
import type { ListedRepo } from '../../tenants/hosts/orgs/org.ts';
import { repoIdsOfOrg } from '../../tenants/repos/by-org.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { repoIdsOnHost } from '../../tenants/repos/store.ts';
import { addFoundRepo } from './found-repo.ts';
import { noteListing } from './unchanged.ts';

const CONCURRENCY = 8;
const MAX_LEFT_OUT = 20;

/** Starts no work after `stopAt`. The result is then not complete, and the next listing does the rest. */
export async function applyListing(
  context: Context,
  connection: Connection,
  listed: ListedRepo[],
  stopAt: number,
): Promise<FoundRepos & { isComplete: boolean }> {
  const listedById = new Map(listed.map((repo) => [repo.externalId, repo]));
  const stored = await readStoredRepos(context, connection, [...listedById.keys()]);
  const storedIds = new Set(stored.map(({ externalId }) => externalId));
  const unknown = listed.filter(({ externalId }) => !storedIds.has(externalId));
  // A removal leaves its record before it deletes the repo, so the records have to be read after the repos.
  const removals = await readInChunks(
    context,
    unknown.map((repo) => removedLimitsKey({ ...repo, host: connection.host })),
  );
  const fresh = unknown.filter((_, index) => !removals[index]);

  const result = {
    repoCount: listed.length - unknown.length,
    removedCount: unknown.length - fresh.length,
    leftOut: [] as FoundRepos['leftOut'],
    isComplete: true,
  };
  const add = async (repo: ListedRepo): Promise<void> => {
    try {
      await addFoundRepo(context, connection, repo);
      result.repoCount++;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const entry = { path: truncate(repo.path, 300), reason: truncate(error.message, 300) };
      if (result.leftOut.length < MAX_LEFT_OUT) result.leftOut.push(entry);
    }
  };
  const steps = [
    ...stored.map((repo) => () => noteListing(context, connection, repo, listedById.get(repo.externalId ?? ''))),
    ...fresh.map((repo) => () => add(repo)),
  ];
  const runInTime = async (step: () => Promise<void>): Promise<void> => {
    if (context.clock.now() <= stopAt) await step();
    else result.isComplete = false;
  };
  await pMap(steps, runInTime, { concurrency: CONCURRENCY });
  return result;
}

/** Reads the repos that are listed, under whatever name they were added, and the org's repos that are not. */
async function readStoredRepos(context: Context, { host, org }: Connection, externalIds: string[]): Promise<Repo[]> {
  const ids = await Promise.all([repoIdsOnHost(context, host, externalIds), repoIdsOfOrg(context, org)]);
  const repos = await readInChunks<Repo>(context, [...new Set(ids.flat())].map(repoKey));
  return repos.filter((repo): repo is Repo => repo?.host === host);
}

async function readInChunks<T extends Key>({ table }: Context, keys: Key[]): Promise<(T | undefined)[]> {
  return (await pMap(chunks(keys, 100), (some) => table.getMany<T[]>(some), { concurrency: CONCURRENCY })).flat();
}
