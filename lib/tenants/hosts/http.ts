import { LRUCache } from 'lru-cache';
import { SECOND, type Clock } from '../../base/clock.ts';
import { Forbidden, InvalidInput, Throttled, TooLarge, Unavailable } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import { HostTimeout, NoAnswer } from '../../platform/host.ts';
import { plainLine } from './plain-text.ts';
import { Backoff, CredentialLimited, isRateLimit, limitsCredential, requestedWait } from './rate-limit.ts';
import type { HostReply } from './reply.ts';

export interface HostRequest {
  method?: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  /** The path below the API's address, with its query. Text from users must already be encoded. */
  path: string;
  /** The credential goes here. */
  headers: Record<string, string>;
  json?: unknown;
  /** Statuses besides 2xx that the caller has a meaning for, such as 404. */
  expect?: number[];
  /**
   * Set for a request that must not be sent twice. A failure that leaves its effect unknown is then `NoAnswer` instead
   * of `Unavailable`.
   */
  once?: boolean;
  maxBytes?: number;
  /** Overrides the default of 10 seconds. */
  timeout?: number;
}

const TIMEOUT = 10 * SECOND;
/**
 * The timeout of a call during which the host creates a build. It must fit into the worker's 60 seconds, together with
 * the wait for the slot (at most 5), the wait for room at the host (2) and the worker's writes. The fire's lease lasts
 * longer than those 60 seconds.
 */
export const BUILD_TIMEOUT = 45 * SECOND;
const STREAM_TIMEOUT = 100 * SECOND;
const MAX_BYTES = 32 * 2 ** 20;
const MAX_REDIRECTS = 3;
/** Unlike other redirects, this one says that the request has had its effect. */
const SEE_OTHER = 303;
/** The codes of errors that occur before the request is sent, so that it cannot have had an effect. */
const NOT_SENT = /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|ENETUNREACH|EHOSTUNREACH|UND_ERR_CONNECT_TIMEOUT)$|CERT/;

/** One host's HTTP API: conditional requests, redirects, limits, and what each kind of failure means. */
export class HostHttp {
  readonly #base: string;
  readonly #name: string;
  readonly #clock: Clock;
  readonly #backoff: Backoff;
  readonly #replies = new LRUCache<string, HostReply>({
    maxSize: 8 * 2 ** 20,
    maxEntrySize: 2 ** 18,
    sizeCalculation: ({ body }) => body.length + 1024,
  });

  constructor(base: string, clock: Clock) {
    this.#base = base;
    this.#name = new URL(base).host;
    this.#clock = clock;
    this.#backoff = new Backoff(clock);
  }

  /** A GET is always sent, but with the last ETag: GitHub does not count a 304 against the rate limit. */
  async send(request: HostRequest): Promise<HostReply> {
    const key =
      (request.method ?? 'GET') === 'GET' ? `${request.path} ${request.headers.accept} ${request.maxBytes}` : undefined;
    const cached = key === undefined ? undefined : this.#replies.get(key);
    const etag = cached?.headers.get('etag');
    const headers = { ...request.headers, ...(etag && { 'if-none-match': etag }) };
    const response = await this.#fetchWithRedirects({ ...request, headers }, request.timeout ?? TIMEOUT);
    if (response.status < 400) this.#backoff.reset(backoffKey(request));
    if (cached && response.status === 304) return cached;
    const reply = await this.#read(request, response);
    if (key !== undefined && reply.status === 200 && reply.headers.has('etag')) this.#replies.set(key, reply);
    return reply;
  }

  json<T>({ body }: HostReply): T {
    try {
      return JSON.parse(body.toString()) as T;
    } catch {
      throw new Unavailable(`${this.#name} answered with something other than JSON; check the host's URL`);
    }
  }

  async stream(request: HostRequest): Promise<ReadableStream<Uint8Array>> {
    const response = await this.#fetchWithRedirects(request, STREAM_TIMEOUT);
    if (response.ok && response.body) return response.body;
    throw this.failure(request, await this.#read(request, response));
  }

  async #fetchWithRedirects(request: HostRequest, timeout: number): Promise<Response> {
    const { method = 'GET', json } = request;
    // Otherwise Node sends `Sec-Fetch-Mode: cors`, for which GitLab refuses archives as hotlinking.
    const mode = 'same-origin';
    const signal = AbortSignal.timeout(timeout);
    let url = new URL(this.#base + request.path);
    for (let hops = 0; ; hops++) {
      // Downloads are redirected to other origins, which must not see the credential.
      const isSameOrigin = url.origin === new URL(this.#base).origin;
      const headers = {
        'user-agent': 'belfry',
        ...(json !== undefined && { 'content-type': 'application/json' }),
        ...(isSameOrigin && request.headers),
      };
      const body = json === undefined ? undefined : JSON.stringify(json);
      const response = await fetch(url, { method, headers, body, signal, redirect: 'manual', mode }).catch(
        (error: unknown) => {
          throw this.#networkError(request, error);
        },
      );
      const next = redirectTarget(response, url, method);
      if (!next || hops === MAX_REDIRECTS) return response;
      await response.body?.cancel();
      url = next;
    }
  }

  async #read(request: HostRequest, response: Response): Promise<HostReply> {
    const { status, headers, ok } = response;
    const limit = ok ? (request.maxBytes ?? MAX_BYTES) : MAX_BYTES;
    const parts: Uint8Array[] = [];
    let size = 0;
    try {
      for await (const part of (response.body ?? []) as AsyncIterable<Uint8Array>) {
        size += part.length;
        if (size > limit) break;
        parts.push(part);
      }
    } catch (error) {
      throw this.#networkError(request, error);
    }
    if (size > limit) throw new TooLarge(`${this.#name} answered with more than the limit of ${limit} bytes`);
    const reply = { status, headers, body: Buffer.concat(parts) };
    if (ok || (request.expect?.includes(status) && !isRateLimit(reply))) return reply;
    throw this.failure(request, reply);
  }

  /**
   * Returns the error for an unsuccessful reply. Callers use it too, for a status that they expected but cannot handle.
   */
  failure(request: HostRequest, reply: HostReply): Error {
    const { status, headers } = reply;
    const answer = `${this.#name} answered ${status}${explanation(request, reply)}`;
    const wait = requestedWait(headers, this.#clock.now());
    if (isRateLimit(reply)) {
      const retryAfter = wait ?? this.#backoff.next(backoffKey(request));
      const message = `${this.#name} is rate-limiting Belfry`;
      return limitsCredential(reply) ? new CredentialLimited(message, retryAfter) : new Throttled(message, retryAfter);
    }
    if (status === 401 || status === 403)
      return new Forbidden(`${answer}; check the host's credentials and their rights`);
    if (status < 500 && status !== 408 && status !== SEE_OTHER) return new InvalidInput(answer);
    return request.once ? new NoAnswer(answer) : new Unavailable(answer, { retryAfter: wait });
  }

  /**
   * Returns the error for a request that got no complete reply. The original error is dropped, because fetch quotes a
   * header that it cannot send, and that header may be the credential.
   */
  #networkError({ once }: HostRequest, error: unknown): Error {
    const { name, cause } = error as { name: string; cause?: { code?: unknown } };
    const code = typeof cause?.code === 'string' ? cause.code : name;
    const message = `${this.#name} did not answer (${code})`;
    const failure = /timeout|timedout/i.test(code) ? new HostTimeout(message) : new Unavailable(message);
    return once && !NOT_SENT.test(code) ? new NoAnswer(message, { cause: failure }) : failure;
  }
}

/** Returns where a response redirects to, or undefined if it is not a redirect that may be followed. */
function redirectTarget({ status, headers }: Response, from: URL, method: string): URL | undefined {
  if (status < 300 || status >= 400 || status === 304) return undefined;
  const target = URL.parse(headers.get('location') ?? '', from.href);
  if (!target) return undefined;
  // A request with an effect is not sent to another origin, and is not repeated once it has had that effect.
  if (method !== 'GET' && (target.origin !== from.origin || status === SEE_OTHER)) return undefined;
  return target;
}

/** Encodes each part of a path, and keeps the slashes. */
export function encodePath(path: string): string {
  const parts = path.split('/');
  // A URL resolves these, even when encoded, and would then name another repo.
  if (parts.some((part) => ['', '.', '..'].includes(part))) throw new InvalidInput(`"${path}" is not a plain path`);
  return parts.map(encodeURIComponent).join('/');
}

function backoffKey({ method = 'GET', path }: HostRequest): string {
  return `${method} ${path}`;
}

/** Returns the host's own error message as a suffix, without the credential, or nothing if the reply has none. */
function explanation({ headers }: HostRequest, { body }: HostReply): string {
  try {
    const { message, error } = JSON.parse(body.toString()) as Record<string, unknown>;
    const said = message ?? error;
    let text = typeof said === 'string' ? said : (JSON.stringify(said) ?? '');
    // Some hosts quote a token that they do not know.
    for (const value of [headers.authorization, headers['private-token']]) {
      if (value) text = text.replaceAll(value.split(' ').at(-1) ?? value, '***');
    }
    return text && `: ${truncate(plainLine(text), 300)}`;
  } catch {
    return '';
  }
}
