/**
 * Uploads and downloads artifacts. The server hands out signed URLs, and the bytes go straight to and from the bucket.
 */
import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { mkdtemp, open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import pMap from 'p-map';
import { z } from 'zod';
import { MINUTE, systemClock } from '../../../base/clock.ts';
import { chunks } from '../../../base/collections.ts';
import { InvalidInput, TooLarge, Unavailable, UserError } from '../../../base/errors.ts';
import {
  ARTIFACT_PATHS,
  deleteReply,
  downloadGrant,
  listing,
  MAX_ARTIFACT_BYTES,
  MAX_DELETIONS,
  receipt,
  TOO_LARGE,
  uploadGrant,
  type DownloadRequest,
  type Listing,
  type Source,
  type Summary,
  type UploadRequest,
} from '../../../formats/protocol/artifacts.ts';
import { retry } from '../retry.ts';

export interface Connection {
  serverUrl: string;
  /** The job's token. It goes to the server alone, never to the bucket. */
  jobToken: string;
  signal: AbortSignal;
}

export interface Saved {
  size: number;
  sha256: string;
}

const PARALLEL_PARTS = 4;
const REQUEST_TIMEOUT = 5 * MINUTE;
const ErrorReply = z.object({ error: z.string() });

export async function listArtifacts(connection: Connection, source: Source): Promise<Listing> {
  const path = withQuery(ARTIFACT_PATHS.list, source);
  const reply = await retryTransient(connection, () => callServer(connection, path, listing));
  // An older server ignores the query, and would pass the job's own artifacts off as those of the other run.
  const { run_id: runId = String(reply.run_id), repository = reply.repository } = source;
  if (!reply.gone && (runId !== String(reply.run_id) || repository.toLowerCase() !== reply.repository.toLowerCase()))
    throw new InvalidInput('This Belfry server gives a job only the artifacts of its own run. Upgrade it.');
  return reply;
}

/** Returns how many were deleted. */
export async function deleteMerged(connection: Connection, mergedInto: string, parts: Summary[]): Promise<number> {
  let deleted = 0;
  for (const some of chunks(parts, MAX_DELETIONS)) {
    const request = { merged_into: mergedInto, parts: some.map(({ id, name }) => ({ id, name })) };
    const send = () => callServer(connection, ARTIFACT_PATHS.deleteMerged, deleteReply, request);
    deleted += (await retryTransient(connection, send)).deleted;
  }
  return deleted;
}

export async function sendArchive(
  connection: Connection,
  file: string,
  artifact: UploadRequest,
): Promise<z.infer<typeof receipt>> {
  const { urls, part_bytes, ...ticket } = await retryTransient(connection, () =>
    callServer(connection, ARTIFACT_PATHS.begin, uploadGrant, artifact),
  );
  const sendPart = async (url: string, index: number): Promise<string | null> => {
    const body = await readPart(file, index * part_bytes, part_bytes);
    const response = await fetch(url, { method: 'PUT', body, signal: requestSignal(connection) });
    await response.arrayBuffer();
    if (!response.ok) throw httpError(response, `The bucket refused the upload (HTTP ${response.status}).`);
    return response.headers.get('etag');
  };
  const etags = await pMap(urls, (url, index) => retryTransient(connection, () => sendPart(url, index)), {
    concurrency: PARALLEL_PARTS,
  });
  const finished = { ...artifact, ...ticket, etags };
  return retryTransient(connection, () => callServer(connection, ARTIFACT_PATHS.finish, receipt, finished));
}

/** Downloads an artifact's archive into `file`, and returns whether it matches its checksum. */
export function fetchArchive(connection: Connection, request: DownloadRequest, file: string): Promise<boolean> {
  return retryTransient(connection, async () => {
    const { signal } = connection;
    const grant = await callServer(connection, withQuery(ARTIFACT_PATHS.download, request), downloadGrant);
    const response = await fetch(grant.url, { signal });
    if (!response.ok || !response.body) {
      await response.body?.cancel();
      throw httpError(response, `The bucket refused the download of "${request.name}" (HTTP ${response.status}).`);
    }
    const { sha256 } = await save(response.body, file, signal);
    return sha256 === grant.sha256;
  });
}

/** Streams an archive into a file, and returns its size and checksum. */
export async function save(source: AsyncIterable<Uint8Array>, file: string, signal: AbortSignal): Promise<Saved> {
  const hash = createHash('sha256');
  let size = 0;
  async function* measured(): AsyncGenerator<Uint8Array> {
    for await (const chunk of source) {
      size += chunk.length;
      if (size > MAX_ARTIFACT_BYTES) throw new TooLarge(TOO_LARGE);
      hash.update(chunk);
      yield chunk;
    }
  }
  await pipeline(measured, createWriteStream(file), { signal });
  return { size, sha256: hash.digest('hex') };
}

export async function withTemporaryFolder<T>(
  { temp }: { temp: string },
  use: (folder: string) => Promise<T>,
): Promise<T> {
  const folder = await mkdtemp(join(temp, 'artifact-'));
  try {
    return await use(folder);
  } finally {
    await rm(folder, { recursive: true, force: true, maxRetries: 2 });
  }
}

async function readPart(file: string, start: number, bytes: number): Promise<Buffer<ArrayBuffer>> {
  const handle = await open(file);
  try {
    const { buffer, bytesRead } = await handle.read(Buffer.alloc(bytes), 0, bytes, start);
    return buffer.subarray(0, bytesRead);
  } finally {
    await handle.close();
  }
}

function withQuery(path: string, fields: Record<string, string | undefined>): string {
  const given = Object.entries(fields).filter((field): field is [string, string] => field[1] !== undefined);
  return `${path}?${new URLSearchParams(given).toString()}`;
}

async function callServer<T>(connection: Connection, path: string, schema: z.ZodType<T>, body?: object): Promise<T> {
  const response = await fetch(connection.serverUrl.replace(/\/+$/, '') + path, {
    method: body ? 'POST' : 'GET',
    headers: { authorization: `Bearer ${connection.jobToken}`, 'content-type': 'application/json' },
    body: body && JSON.stringify(body),
    signal: requestSignal(connection),
  });
  const reply: unknown = await response.json().catch(() => undefined);
  const answer = schema.safeParse(reply);
  if (response.ok && answer.success) return answer.data;
  const reason =
    ErrorReply.safeParse(reply).data?.error ?? `The server gave no usable answer (HTTP ${response.status}).`;
  throw response.ok && reply === undefined ? new Unavailable(reason) : httpError(response, reason);
}

function httpError({ status }: Response, reason: string): Error {
  return status >= 500 || status === 429 ? new Unavailable(reason) : new UserError(reason);
}

function requestSignal({ signal }: Connection): AbortSignal {
  return AbortSignal.any([signal, AbortSignal.timeout(REQUEST_TIMEOUT)]);
}

/** Retries after an error of the network or the server. A rejected request and an error of the disk are final. */
function retryTransient<T>({ signal }: Connection, action: () => Promise<T>): Promise<T> {
  const isFinal = (error: unknown): boolean =>
    error instanceof UserError || (error instanceof Error && 'syscall' in error);
  return retry(action, { clock: systemClock, signal, isFinal });
}
