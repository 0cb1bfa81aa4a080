/**
 * Version 1 of the protocol that the `@actions/cache` library speaks. The library uses it for any `GITHUB_SERVER_URL`,
 * unless `ACTIONS_CACHE_SERVICE_V2` is set.
 */
import { createReadStream } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { SECOND, toIso } from '../../../base/clock.ts';
import { Forbidden, InvalidInput, NotFound, Unauthenticated } from '../../../base/errors.ts';
import { randomToken, sameSecret } from '../../../base/ids.ts';
import type { FoundCache } from '../../../formats/protocol/caches.ts';
import { downloadArchive, findCache, type Connection } from './client.ts';
import type { Saves } from './saves.ts';

/** What the requests of one job share. */
export interface Session {
  /** The endpoint's own address. */
  url: string;
  /** What the job's actions authenticate with. Nothing but this endpoint accepts it. */
  credential: string;
  server: Omit<Connection, 'signal'>;
  folder: string;
  saves: Saves;
  /** The caches that lookups have found, by the secret in their download link. */
  found: Map<string, FoundCache>;
}

export interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  /** Aborted when the action stops waiting for the reply. */
  signal: AbortSignal;
}

const PREFIX = '/_apis/artifactcache';
const MAX_JSON_BYTES = 64 * 1024;
const Reservation = z.object({ key: z.string(), version: z.string(), cacheSize: z.int().nullish() });
const Commit = z.object({ size: z.int() });

export async function route(session: Session, exchange: Exchange): Promise<void> {
  const { request, response, signal } = exchange;
  const { pathname, searchParams } = new URL(request.url ?? '', session.url);
  const [, resource, id] = new RegExp(`^${PREFIX}/(\\w+)(?:/(\\w+))?$`).exec(pathname) ?? [];
  const name = `${request.method} ${resource}${id === undefined ? '' : '/id'}`;
  // The library sends no credential with a download, so the link itself is the secret.
  if (name === 'GET archives/id') return download(session, exchange, id ?? '');
  if (!sameSecret(request.headers.authorization ?? '', `Bearer ${session.credential}`)) {
    throw new Unauthenticated("this is not the ACTIONS_RUNTIME_TOKEN of this endpoint's job");
  }

  switch (name) {
    case 'GET cache':
      return lookUp(session, exchange, searchParams);
    // After a miss in debug mode, the library asks for similar keys of other refs. A job is not shown those.
    case 'GET caches':
      return sendJson(response, 200, { totalCount: 0, artifactCaches: [] });
    case 'POST caches':
      return reserve(session, exchange);
    case 'PATCH caches/id':
      await session.saves.write(Number(id), request.headers['content-range'], request);
      return void response.writeHead(204).end();
    case 'POST caches/id':
      await session.saves.commit(Number(id), (await readJson(request, Commit)).size, signal);
      return void response.writeHead(204).end();
    default:
      throw new NotFound(`the cache service has no ${request.method} ${pathname.slice(0, 200)}`);
  }
}

export function sendJson(response: ServerResponse, status: number, body: object): void {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
}

async function lookUp(session: Session, { response, signal }: Exchange, query: URLSearchParams): Promise<void> {
  const keys = (query.get('keys') ?? '').split(',').filter(Boolean);
  const version = query.get('version') ?? '';
  const cache = await findCache({ ...session.server, signal }, { keys, version });
  if (!cache) return void response.writeHead(204).end();
  const secret = randomToken();
  session.found.set(secret, cache);
  sendJson(response, 200, {
    cacheKey: cache.key,
    cacheVersion: version,
    scope: cache.ref,
    creationTime: toIso(cache.created_at * SECOND),
    archiveLocation: `${session.url}${PREFIX}/archives/${secret}`,
  });
}

async function reserve({ saves }: Session, { request, response, signal }: Exchange): Promise<void> {
  const { key, version, cacheSize } = await readJson(request, Reservation);
  try {
    sendJson(response, 201, { cacheId: await saves.reserve(key, version, cacheSize ?? undefined, signal) });
  } catch (error) {
    // By this prefix, the library tells a refusal from another job's save of the key.
    throw error instanceof Forbidden ? new Forbidden(`cache write denied: ${error.message}`) : error;
  }
}

/**
 * The whole archive is fetched before the reply begins. From then on the library gives up after five silent seconds,
 * which leaves no time to retry a part.
 */
async function download(
  { found, server, folder }: Session,
  { response, signal }: Exchange,
  secret: string,
): Promise<void> {
  const cache = found.get(secret);
  if (!cache) throw new NotFound('no lookup of this job has returned this link');
  const file = join(folder, `cache-restore-${randomToken()}`);
  try {
    await downloadArchive({ ...server, signal }, cache, file);
    response.writeHead(200, { 'content-type': 'application/octet-stream', 'content-length': cache.size });
    await pipeline(createReadStream(file), response);
  } finally {
    await rm(file, { force: true });
  }
}

async function readJson<T>(request: AsyncIterable<Buffer>, schema: z.ZodType<T>): Promise<T> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request) {
    bytes += chunk.length;
    if (bytes <= MAX_JSON_BYTES) chunks.push(chunk);
  }
  if (bytes > MAX_JSON_BYTES) throw new InvalidInput(`the body is larger than ${MAX_JSON_BYTES / 1024} KiB`);
  try {
    return schema.parse(JSON.parse(Buffer.concat(chunks).toString()));
  } catch (error) {
    throw new InvalidInput(error instanceof z.ZodError ? z.prettifyError(error) : 'the body is not valid JSON');
  }
}
