/** Calls the server's cache routes, and moves an archive between a file and the bucket through signed links. */
import { createReadStream, createWriteStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import pMap from 'p-map';
import { z } from 'zod';
import { MINUTE, systemClock } from '../../../base/clock.ts';
import { Conflict, Forbidden, Unavailable, UserError } from '../../../base/errors.ts';
import { randomToken } from '../../../base/ids.ts';
import {
  CACHE_PATHS,
  cacheTicket,
  findReply,
  partsOf,
  urlsGrant,
  type BeginRequest,
  type FindRequest,
  type FoundCache,
  type Part,
} from '../../../formats/protocol/caches.ts';
import { CALL_TIMEOUT } from '../client.ts';
import { retry } from '../retry.ts';

export interface Connection {
  serverUrl: string;
  /** The job's token. It goes to the server alone, never to the bucket. */
  token: string;
  signal: AbortSignal;
}

interface Archive {
  id: number;
  size: number;
}

const PARALLEL_PARTS = 4;
const PART_TIMEOUT = 5 * MINUTE;
/** A job works without its cache, so it does not wait out a long outage for it. */
const RETRY_TIME = MINUTE;
const ErrorReply = z.object({ error: z.string() });

export async function findCache(connection: Connection, request: FindRequest): Promise<FoundCache | null> {
  return (await callServer(connection, CACHE_PATHS.find, request, findReply)).cache;
}

/** Reserves the key, and returns the id of the upload. */
export async function beginSave(connection: Connection, cache: Omit<BeginRequest, 'nonce'>): Promise<number> {
  return (await callServer(connection, CACHE_PATHS.begin, { ...cache, nonce: randomToken() }, cacheTicket)).id;
}

export async function abandonSave(connection: Connection, id: number): Promise<void> {
  await callServer(connection, CACHE_PATHS.abandon, { id }, cacheTicket);
}

/** Uploads the file, and makes the cache visible. */
export async function uploadArchive(connection: Connection, archive: Archive, file: string): Promise<void> {
  await transferParts(connection, CACHE_PATHS.uploadUrls, archive, async (url, { start, bytes }, signal) => {
    const body = createReadStream(file, { start, end: start + bytes - 1 });
    const headers = { 'content-length': String(bytes), 'if-none-match': '*' };
    try {
      // If a redirect could be followed, fetch would keep a copy of the body in memory.
      const response = await fetch(url, { method: 'PUT', headers, body, duplex: 'half', redirect: 'error', signal });
      await response.arrayBuffer();
      // 412 means that the part is there: an earlier try has succeeded, and its reply was lost.
      if (!response.ok && response.status !== 412) throw bucketError(response);
    } finally {
      body.destroy();
    }
  });
  await callServer(connection, CACHE_PATHS.finish, { id: archive.id }, cacheTicket);
}

export async function downloadArchive(connection: Connection, archive: Archive, file: string): Promise<void> {
  await writeFile(file, '');
  await transferParts(connection, CACHE_PATHS.downloadUrls, archive, async (url, { index, start, bytes }, signal) => {
    const response = await fetch(url, { signal });
    if (!response.ok || !response.body) {
      await response.body?.cancel();
      throw bucketError(response);
    }
    const target = createWriteStream(file, { flags: 'r+', start });
    await pipeline(response.body, target, { signal });
    if (target.bytesWritten !== bytes) {
      throw new UserError(`part ${index} of the cache has ${target.bytesWritten} bytes instead of ${bytes}`);
    }
  });
}

/** Asks for the links a few at a time, and calls `transfer` for each part until it succeeds. */
async function transferParts(
  connection: Connection,
  path: string,
  { id, size }: Archive,
  transfer: (url: string, part: Part, signal: AbortSignal) => Promise<void>,
): Promise<void> {
  const parts = partsOf(size);
  // Stops the other parts when one has failed for good.
  const over = new AbortController();
  const signal = AbortSignal.any([connection.signal, over.signal]);
  try {
    for (let first = 0; first < parts.length;) {
      const { urls } = await callServer(connection, path, { id, first }, urlsGrant);
      const granted = parts.slice(first, first + urls.length);
      const transferPart = (part: Part, index: number): Promise<void> =>
        retryTransient(signal, PART_TIMEOUT, (attempt) => transfer(urls[index] ?? '', part, attempt));
      await pMap(granted, transferPart, { concurrency: PARALLEL_PARTS });
      first += granted.length;
    }
  } finally {
    over.abort();
  }
}

function callServer<T>(connection: Connection, path: string, body: object, schema: z.ZodType<T>): Promise<T> {
  return retryTransient(connection.signal, CALL_TIMEOUT, async (signal) => {
    const response = await fetch(connection.serverUrl + path, {
      method: 'POST',
      headers: { authorization: `Bearer ${connection.token}`, 'content-type': 'application/json' },
      body: JSON.stringify(body),
      signal,
    });
    const reply: unknown = await response.json().catch(() => undefined);
    const answer = schema.safeParse(reply);
    if (response.ok && answer.success) return answer.data;
    const { status } = response;
    const reason = ErrorReply.safeParse(reply).data?.error ?? `the server gave no usable answer (HTTP ${status})`;
    if (response.ok || status >= 500 || status === 429) throw new Unavailable(reason);
    if (status === 409) throw new Conflict(reason);
    throw status === 403 ? new Forbidden(reason) : new UserError(reason);
  });
}

/** S3 answers 409 while another write of the same object, such as a try that timed out, is still under way. */
function bucketError({ status }: Response): Error {
  const reason = `the bucket refused a part of the cache (HTTP ${status})`;
  return status >= 500 || status === 429 || status === 409 ? new Unavailable(reason) : new UserError(reason);
}

/** Retries after an error of the network or the server. A rejected request and an error of the disk are final. */
function retryTransient<T>(
  signal: AbortSignal,
  timeout: number,
  action: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const isFinal = (error: unknown): boolean =>
    error instanceof UserError || (error instanceof Error && 'syscall' in error);
  const attempt = (): Promise<T> => action(AbortSignal.any([signal, AbortSignal.timeout(timeout)]));
  return retry(attempt, { clock: systemClock, signal, isFinal, timeLimit: RETRY_TIME });
}
