/** Finds a cache for a job, and signs the links from which its runner downloads the parts. */
import { InvalidInput, NotFound } from '../../base/errors.ts';
import {
  partsOf,
  URLS_PER_GRANT,
  type FindRequest,
  type Part,
  type UrlsRequest,
} from '../../formats/protocol/caches.ts';
import type { Context } from '../../platform/context.ts';
import { cacheFilesKey, repoKey, runKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import type { Job } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import { objectKey, readGroup, URL_LIFETIME, type Cache, type CacheFiles, type CacheScope } from './cache.ts';
import { bestMatch, isRestorable, isSameScope, readableScopes } from './rules.ts';

/** Finding a cache counts as using it. */
export async function findCache(
  context: Context,
  job: Job,
  { keys, version }: FindRequest,
): Promise<Cache | undefined> {
  const { table, clock, settings } = context;
  if (settings.cacheLimit === 0) return undefined;
  for (const scope of await loadReadableScopes(context, job)) {
    const group = await readGroup(context, job.repoId, scope, version);
    const now = clock.now();
    const cache = bestMatch(
      group.filter((each) => isRestorable(each, settings, now)),
      keys,
    );
    if (!cache) continue;
    const use = { set: { usedAt: now }, if: '#id = :id', values: { id: cache.id } };
    // If this fails, the cache has just been removed, and its objects may be about to go.
    if (await table.tryUpdate<Cache>(cache, use)) return cache;
  }
  return undefined;
}

/** Asks only for the files, so a download that has begun can go on for a while after its cache is evicted. */
export async function grantDownload(context: Context, job: Job, { id, first }: UrlsRequest): Promise<string[]> {
  const [files, scopes] = await Promise.all([
    context.table.get<CacheFiles>(cacheFilesKey(job.repoId, id)),
    loadReadableScopes(context, job),
  ]);
  if (!files || !scopes.some((scope) => isSameScope(scope, files))) {
    throw new NotFound(`this job can read no cache with the id ${id}; it may have been removed`);
  }
  const sign = (part: Part): Promise<string> =>
    context.bucket.downloadUrl(objectKey(files, part), 'part', URL_LIFETIME);
  return Promise.all(grantedParts(files, first).map(sign));
}

export function grantedParts({ size }: CacheFiles, first: number): Part[] {
  const parts = partsOf(size).slice(first, first + URLS_PER_GRANT);
  if (parts.length === 0) throw new InvalidInput(`a cache of ${size} bytes has no part ${first}`);
  return parts;
}

async function loadReadableScopes({ table }: Context, job: Job): Promise<CacheScope[]> {
  const [repo, run] = await table.getMany<[Repo, Run]>([repoKey(job.repoId), runKey(job.runId)]);
  if (!repo || !run) throw new NotFound(`the repo ${job.repo} has been removed`);
  return readableScopes(run, repo.branch);
}
