/**
 * Uploads and downloads artifacts. The server hands out signed URLs, and the bytes go straight to and from the bucket.
 */
import { createHash } from 'node:crypto';
import { createWriteStream, openAsBlob } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import pMap from 'p-map';
import { z } from 'zod';
import { MINUTE, systemClock } from '../../../base/clock.ts';
import { TooLarge, Unavailable, UserError } from '../../../base/errors.ts';
import {
  ARTIFACT_PATHS,
  downloadGrant,
  listing,
  MAX_ARTIFACT_BYTES,
  receipt,
  TOO_LARGE,
  uploadGrant,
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

export function listArtifacts(connection: Connection): Promise<z.infer<typeof listing>> {
  return retryTransient(connection, () => callServer(connection, ARTIFACT_PATHS.list, listing));
}

export async function sendArchive(
  connection: Connection,
  file: string,
  artifact: Saved & { name: string; overwrite: boolean },
): Promise<z.infer<typeof receipt>> {
  const { urls, part_bytes, ...ticket } = await retryTransient(connection, () =>
    callServer(connection, ARTIFACT_PATHS.begin, uploadGrant, artifact),
  );
  const archive = await openAsBlob(file);
  const sendPart = async (url: string, index: number): Promise<string | null> => {
    const body = await archive.slice(index * part_bytes, (index + 1) * part_bytes).arrayBuffer();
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
export function fetchArchive(connection: Connection, name: string, file: string): Promise<boolean> {
  return retryTransient(connection, async () => {
    const { signal } = connection;
    const grant = await callServer(
      connection,
      `${ARTIFACT_PATHS.download}?name=${encodeURIComponent(name)}`,
      downloadGrant,
    );
    const response = await fetch(grant.url, { signal });
    if (!response.ok || !response.body) {
      await response.body?.cancel();
      throw httpError(response, `The bucket refused the download of "${name}" (HTTP ${response.status}).`);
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
