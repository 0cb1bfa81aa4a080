/**
 * The messages that `belfry runner` and the runner service exchange about caches. None of them names a repo or a ref,
 * because the server takes those from the job.
 */
import { z } from 'zod';
import { PART_BYTES } from './artifacts.ts';
import { PROTOCOL_PREFIX } from './constants.ts';

export const CACHE_PATHS = {
  find: `${PROTOCOL_PREFIX}/caches/find`,
  downloadUrls: `${PROTOCOL_PREFIX}/caches/download-urls`,
  begin: `${PROTOCOL_PREFIX}/caches/begin`,
  uploadUrls: `${PROTOCOL_PREFIX}/caches/upload-urls`,
  finish: `${PROTOCOL_PREFIX}/caches/finish`,
  abandon: `${PROTOCOL_PREFIX}/caches/abandon`,
} as const;

export const MAX_CACHE_BYTES = 10 * 1024 ** 3;
export const CACHE_TOO_LARGE = 'a cache holds at most 10 GiB after compression';
/** Links are signed a few at a time, so that each can be short-lived however long the whole transfer takes. */
export const URLS_PER_GRANT = 16;

const cacheKey = z
  .string()
  .min(1, 'a key cannot be empty')
  .max(512, 'a key has at most 512 characters')
  .regex(/^[^,]*$/, 'a key cannot contain a comma');
/** The client's hash of the cached paths and the compression. Only a cache of the same version is restored. */
const version = z.string().min(1).max(256);
const id = z.int().min(1);

export const findRequest = z.object({
  keys: z.array(cacheKey).min(1).max(10, 'there are at most 10 keys, restore keys included'),
  version,
});
export type FindRequest = z.infer<typeof findRequest>;

const foundCache = z.object({ id, key: z.string(), ref: z.string(), size: z.int(), created_at: z.number() });
export type FoundCache = z.infer<typeof foundCache>;
export const findReply = z.object({ cache: foundCache.nullable() });

export const beginRequest = z.object({
  key: cacheKey,
  version,
  size: z.int().min(1).max(MAX_CACHE_BYTES, CACHE_TOO_LARGE),
  /** Random for each save. It tells a repeated request from a second save of the same key. */
  nonce: z.string().min(1).max(100),
});
export type BeginRequest = z.infer<typeof beginRequest>;

/** Names a cache in a request or a reply. */
export const cacheTicket = z.object({ id });
/** Asks for the links to the parts from `first` on. Parts count from 0. */
export const urlsRequest = cacheTicket.extend({ first: z.int().min(0) });
export type UrlsRequest = z.infer<typeof urlsRequest>;
export const urlsGrant = z.object({ urls: z.array(z.url()).min(1) });

export interface Part {
  index: number;
  start: number;
  bytes: number;
}

/** A cache's archive is stored as one object for each of these parts. Stored caches depend on the size of a part. */
export function partsOf(size: number): Part[] {
  return Array.from({ length: Math.ceil(size / PART_BYTES) }, (_, index) => {
    const start = index * PART_BYTES;
    return { index, start, bytes: Math.min(PART_BYTES, size - start) };
  });
}
