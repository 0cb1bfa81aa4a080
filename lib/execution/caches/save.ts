/** Saves a cache: reserves its key and its room, signs the links for its parts, and makes it visible at the end. */
import { Conflict, Forbidden, InvalidInput, NotFound, TooLarge } from '../../base/errors.ts';
import { deriveId } from '../../base/ids.ts';
import { formatSize } from '../../base/size.ts';
import { partsOf, type BeginRequest, type Part, type UrlsRequest } from '../../formats/protocol/caches.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, expiryFields } from '../../platform/indexes.ts';
import { cacheFilesKey, runKey } from '../../platform/keys.ts';
import type { Job } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import {
  cacheKey,
  objectFolder,
  objectKey,
  readCaches,
  TRANSFER_TIME,
  URL_LIFETIME,
  type Cache,
  type CacheFiles,
  type CacheScope,
} from './cache.ts';
import { removeCaches } from './remove.ts';
import { grantedParts } from './restore.ts';
import { chooseEvictions, endOf, ownScope } from './rules.ts';

/** Returns the id of the upload. It is safe to repeat with the same nonce. */
export async function beginSave(context: Context, job: Job, request: BeginRequest): Promise<number> {
  const { clock, settings } = context;
  const { key, version, size, nonce } = request;
  const { repoId, runId, taskId = 0 } = job;
  const scope = await loadWritableScope(context, job);
  if (size > settings.cacheLimit) {
    throw new TooLarge(
      `the cache has ${formatSize(size)}, and a repo's caches may have ${formatSize(settings.cacheLimit)} in all (BELFRY_CACHE_LIMIT)`,
    );
  }
  const now = clock.now();
  const id = deriveId('cache', taskId, key, version, size, nonce);
  const itemKey = cacheKey(repoId, scope, version, key);
  const shared = { ...scope, id, repoId, size, ...expiryFields(context) };
  const cache: Cache = { ...itemKey, ...shared, key, version, runId, createdAt: now, usedAt: now };
  const deadline = deadlineFields(id, now + TRANSFER_TIME);
  await reserveKey(context, cache, { ...cacheFilesKey(repoId, id), ...shared, ...deadline, cache: itemKey, taskId });
  await makeRoom(context, cache);
  return id;
}

/** Each link writes one part, at its exact size, and only once. So no link can change a cache that has been saved. */
export async function grantUpload(context: Context, job: Job, { id, first }: UrlsRequest): Promise<string[]> {
  const { table, bucket, clock } = context;
  const files = await loadOwnFiles(context, job, id);
  const parts = grantedParts(files, first);
  const isOpen = await table.tryUpdate<Cache>(files.cache, {
    set: { usedAt: clock.now() },
    if: '#id = :id AND attribute_not_exists(#savedAt)',
    values: { id },
  });
  if (!isOpen) throw uploadClosed();
  const sign = (part: Part): Promise<string> => bucket.createUrl(objectKey(files, part), part.bytes, URL_LIFETIME);
  return Promise.all(parts.map(sign));
}

/** Safe to repeat. */
export async function finishSave(context: Context, job: Job, id: number): Promise<void> {
  const files = await loadOwnFiles(context, job, id);
  if (!(await hasAllParts(context, files))) {
    throw new InvalidInput(`the bucket does not hold the ${files.size} bytes that were declared for this cache`);
  }
  const now = context.clock.now();
  const isSaved = await context.table.tryUpdate<Cache>(files.cache, {
    set: { usedAt: now },
    assign: ['#savedAt = if_not_exists(#savedAt, :now)'],
    if: '#id = :id',
    values: { id, now },
  });
  if (!isSaved) throw uploadClosed();
}

/** Frees the key of an unfinished upload without waiting for its deadline. A saved cache stays. */
export async function abandonSave(context: Context, job: Job, id: number): Promise<void> {
  const files = await loadOwnFiles(context, job, id);
  await context.table.delete(files.cache, { if: '#id = :id AND attribute_not_exists(#savedAt)', values: { id } });
}

async function loadWritableScope({ table, settings }: Context, job: Job): Promise<CacheScope> {
  if (settings.cacheLimit === 0) throw new Forbidden('caches are turned off here (BELFRY_CACHE_LIMIT is 0)');
  const run = await table.get<Run>(runKey(job.runId));
  if (!run) throw new NotFound("this job's run has been removed");
  // Such a run is on the default branch, whose caches every run restores, and it may well execute what the fork made.
  if (run.followsFork) throw new Forbidden("a run that follows a fork's run may restore caches, but not save them");
  return ownScope(run);
}

/** The conditional write of the `Cache` decides between the jobs that save one key. */
async function reserveKey({ table, settings }: Context, cache: Cache, files: CacheFiles): Promise<void> {
  const holder = await table.get<Cache>(cache);
  if (holder?.id === cache.id) return;
  if (holder && endOf(holder, settings) > cache.createdAt) throw keyTaken(holder);
  await table.create(files);
  // An expired holder is replaced unless it has been used since it was read. Its own deadline deletes its objects.
  const isStale = holder ? ' OR (#id = :holder AND #usedAt = :usedAt)' : '';
  const isReserved = await table.put(cache, {
    if: `attribute_not_exists(#pk) OR (#id = :id AND attribute_not_exists(#savedAt))${isStale}`,
    values: { id: cache.id, holder: holder?.id, usedAt: holder?.usedAt },
  });
  if (!isReserved) throw keyTaken(cache);
}

/** Runs after the reservation is written, so that of two saves at once, at least one counts the other's bytes. */
async function makeRoom(context: Context, added: Cache): Promise<void> {
  const { settings, clock, log } = context;
  const others = (await readCaches(context, added.repoId)).filter(({ id }) => id !== added.id);
  const evicted = chooseEvictions(added, others, settings, clock.now());
  await removeCaches(context, evicted ?? [added]);
  if (!evicted) {
    const obstacle = added.untrusted ? "a fork's run evicts only the caches of forks" : 'other uploads are under way';
    throw new TooLarge(`the repo's caches have no room for ${formatSize(added.size)} more, and ${obstacle}`);
  }
  if (evicted.length > 0) log.info('caches evicted', { repoId: added.repoId, count: evicted.length });
}

async function loadOwnFiles({ table }: Context, job: Job, id: number): Promise<CacheFiles> {
  const files = await table.get<CacheFiles>(cacheFilesKey(job.repoId, id));
  if (!files || files.taskId !== job.taskId) throw new NotFound(`this job has no upload with the id ${id}`);
  return files;
}

async function hasAllParts({ bucket }: Context, files: CacheFiles): Promise<boolean> {
  const parts = partsOf(files.size);
  const stored = new Map<string, number>();
  let after: string | undefined;
  do {
    const page = await bucket.list(objectFolder(files), after);
    for (const { key, bytes } of page) stored.set(key, bytes);
    after = page.at(-1)?.key;
  } while (after !== undefined && stored.size < parts.length);
  return parts.every((part) => stored.get(objectKey(files, part)) === part.bytes);
}

function keyTaken({ key, ref, savedAt }: Cache): Conflict {
  const cache = `the cache ${JSON.stringify(key)} of ${ref}`;
  return new Conflict(savedAt === undefined ? `another job is saving ${cache}` : `${cache} exists, and never changes`);
}

function uploadClosed(): Conflict {
  return new Conflict('this upload is over: it was finished, removed, or silent for too long');
}
