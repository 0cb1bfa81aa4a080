/** Removes caches, and deletes their objects once no transfer can still need them. */
import pMap from 'p-map';
import { partsOf } from '../../formats/protocol/caches.ts';
import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Context } from '../../platform/context.ts';
import { cacheFilesKey } from '../../platform/keys.ts';
import { objectKey, TRANSFER_TIME, type Cache, type CacheFiles } from './cache.ts';
import { endOf } from './rules.ts';

/** Frees the keys at once. The sweep deletes the objects later. */
export async function removeCaches({ table, clock }: Context, caches: readonly Cache[]): Promise<void> {
  const remove = async (cache: Cache): Promise<void> => {
    const { repoId, id } = cache;
    // The deadline moves first. In the other order, a crash would leave the objects until the cache's expiry.
    await table.tryUpdate<CacheFiles>(cacheFilesKey(repoId, id), { set: { dueAt: clock.now() + TRANSFER_TIME } });
    await table.delete(cache, { if: '#id = :id', values: { id } });
  };
  await pMap(caches, remove, { concurrency: 32 });
}

/** Moves the deadline on if the cache is still in use. Otherwise deletes what is left of it. */
export async function cacheDeadlinePassed(
  context: Context,
  { repoId, cacheId: id }: MessageOf<'cache'>,
): Promise<void> {
  const { table, bucket, clock, settings } = context;
  const files = await table.get<CacheFiles>(cacheFilesKey(repoId, id));
  if (files?.dueAt === undefined || files.dueAt > clock.now()) return;
  const cache = await table.get<Cache>(files.cache);
  if (cache?.id === id) {
    const end = endOf(cache, settings);
    if (end > clock.now()) {
      // The condition keeps the deadline of a removal that has come in between.
      const unmoved = { if: '#dueAt = :dueAt', values: { dueAt: files.dueAt } };
      await table.tryUpdate<CacheFiles>(files, { set: { dueAt: end }, ...unmoved });
      return;
    }
    // If a job has just used it, the deadline stays, and the next sweep looks again.
    const unused = { if: '#id = :id AND #usedAt = :usedAt', values: { id, usedAt: cache.usedAt } };
    if (!(await table.delete(cache, unused))) return;
  }
  await bucket.delete(partsOf(files.size).map((part) => objectKey(files, part)));
  await table.delete(files);
}
