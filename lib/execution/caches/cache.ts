/**
 * The two items of a cache. The `Cache` holds the key, and deleting it frees the key at once. The `CacheFiles` owns the
 * objects in the bucket. It is written first and deleted last, so that no crash leaves objects that nothing tracks.
 */
import { MINUTE } from '../../base/clock.ts';
import { sha256 } from '../../base/ids.ts';
import type { Part } from '../../formats/protocol/caches.ts';
import { CACHE_FOLDER } from '../../platform/aws/resources.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { Due } from '../../platform/indexes.ts';

/** The caches of one scope can be written only by the runs of that scope. */
export interface CacheScope {
  /** A full ref, so that a tag and a branch of one name are different scopes. */
  ref: string;
  /** Set for the runs of a fork's pull request. */
  untrusted?: boolean;
}

export interface Cache extends Key, CacheScope {
  id: number;
  repoId: number;
  key: string;
  version: string;
  size: number;
  runId: number;
  /** When the upload began. */
  createdAt: number;
  /** Missing while it is being uploaded. */
  savedAt?: number;
  /** When a job last found it, or when its upload last made progress. */
  usedAt: number;
  expiresAt: number;
}

/** Its deadline is the next time at which the objects may have become garbage. */
export interface CacheFiles extends Key, Due, CacheScope {
  id: number;
  repoId: number;
  size: number;
  /** The key of its `Cache`. That item may be gone, or may belong to a later upload. */
  cache: Key;
  /** The only task that may upload the objects. */
  taskId: number;
  expiresAt: number;
}

export const URL_LIFETIME = 15 * MINUTE;
/**
 * An upload that is silent for this long is abandoned, and the objects of a removed cache are kept for this long. It
 * outlasts a signed link, which could otherwise put an object back after the deletion.
 */
export const TRANSFER_TIME = URL_LIFETIME + 5 * MINUTE;

/** Keys are hashed, since 512 characters may not fit in a sort key. */
export function cacheKey(repoId: number, scope: CacheScope, version: string, key: string): Key {
  return { pk: partition(repoId), sk: groupPrefix(scope, version) + shortHash(key) };
}

/** All of a repo's items, the unfinished and the expired included. */
export function readCaches({ table }: Context, repoId: number): Promise<Cache[]> {
  return table.query<Cache>({ partition: partition(repoId) });
}

/** Like `readCaches`, for one scope and version. */
export function readGroup({ table }: Context, repoId: number, scope: CacheScope, version: string): Promise<Cache[]> {
  const values = { prefix: groupPrefix(scope, version) };
  return table.query<Cache>({ partition: partition(repoId), range: 'begins_with(#sk, :prefix)', values });
}

export function objectFolder({ repoId, id }: Pick<CacheFiles, 'repoId' | 'id'>): string {
  return `${CACHE_FOLDER}${repoId}/${id}/`;
}

export function objectKey(files: CacheFiles, { index }: Part): string {
  return objectFolder(files) + String(index).padStart(5, '0');
}

function partition(repoId: number): string {
  return `caches#${repoId}`;
}

function groupPrefix({ ref, untrusted = false }: CacheScope, version: string): string {
  return `${shortHash(ref, untrusted, version)}#`;
}

function shortHash(...parts: (string | boolean)[]): string {
  return sha256(JSON.stringify(parts)).slice(0, 40);
}
