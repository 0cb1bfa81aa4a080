import { SECOND } from '../../base/clock.ts';
import { errorMessage, InvalidInput, NotFound, Unavailable, UserError } from '../../base/errors.ts';
import { readVariable, type Io } from './io.ts';

export const DEFAULT_URL = 'http://127.0.0.1:8080';
/** Longer than API Gateway's own 30 seconds, because its timeout reply says more than a local timeout would. */
const TIMEOUT = 60 * SECOND;

type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
/** The segments after /api/v1, unescaped. */
export type Path = readonly (string | number)[];
export type QueryParameters = Record<string, string | number | undefined>;

export interface Reply {
  text: string;
  headers: Headers;
}

/**
 * A client of the HTTP API. It throws `Unavailable` where a later try may succeed, and a `UserError` where it will not.
 */
export class Client {
  readonly #fetch: typeof fetch;
  readonly #base: string;
  readonly #token: string;

  constructor(io: Io) {
    this.#fetch = io.fetch;
    this.#base = parseBaseUrl(readVariable(io, 'BELFRY_URL') ?? DEFAULT_URL);
    this.#token = checkToken(readVariable(io, 'BELFRY_TOKEN'));
  }

  async call<Result>(method: Method, path: Path, body?: object, query: QueryParameters = {}): Promise<Result> {
    return this.#parse(await this.#send(method, path, query, body)) as Result;
  }

  text(path: Path, query: QueryParameters): Promise<Reply> {
    return this.#send('GET', path, query);
  }

  /** One page of a list, and the query for the page after it. */
  async page<Item>(path: Path, query: QueryParameters): Promise<{ items: Item[]; next: QueryParameters | undefined }> {
    const reply = await this.#send('GET', path, query);
    const items = this.#parse(reply);
    if (!Array.isArray(items)) throw this.notBelfry('no list');
    return { items: items as Item[], next: nextQuery(reply, query) };
  }

  /** Every page of a route whose replies link to one another, in order. */
  async pages<Page>(path: Path): Promise<[Page, ...Page[]]> {
    const pages: unknown[] = [];
    let query: QueryParameters | undefined = { per_page: 100 };
    while (query) {
      const reply = await this.#send('GET', path, query);
      pages.push(this.#parse(reply));
      query = nextQuery(reply, query);
    }
    return pages as [Page, ...Page[]];
  }

  /** Every item of a list. */
  async all<Item>(path: Path): Promise<Item[]> {
    const pages = await this.pages<Item[]>(path);
    if (!pages.every(Array.isArray)) throw this.notBelfry('no list');
    return pages.flat();
  }

  /** The error for a reply that Belfry would never send. */
  notBelfry(what: string): UserError {
    return new UserError(`${this.#base} answered with ${what}. Check that BELFRY_URL is the address of Belfry.`);
  }

  #parse({ text }: Reply): unknown {
    const value = parseJson(text);
    if (value === undefined || value === null) throw this.notBelfry('no JSON');
    return value;
  }

  async #send(method: Method, path: Path, query: QueryParameters, body?: object): Promise<Reply> {
    const url = new URL(`${this.#base}/api/v1/${path.map(encodeSegment).join('/')}`);
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) url.searchParams.set(name, String(value));
    }
    let response: Response;
    let text: string;
    try {
      response = await this.#fetch(url.href, {
        method,
        headers: { authorization: `Bearer ${this.#token}`, ...(body && { 'content-type': 'application/json' }) },
        body: body && JSON.stringify(body),
        // Following a redirect would turn a POST into a GET, and the CLI would report a change that never happened.
        redirect: 'manual',
        signal: AbortSignal.timeout(TIMEOUT),
      });
      text = await response.text();
    } catch (error) {
      throw this.#unreachableError(method, error);
    }
    if (!response.ok) throw this.#errorFromReply(response, text);
    return { text, headers: response.headers };
  }

  #unreachableError(method: Method, error: unknown): Unavailable {
    const cause = (error instanceof Error && error.cause) || error;
    const reason = errorMessage(cause) || String((cause as NodeJS.ErrnoException).code);
    const changedNothing = method === 'GET' || /ECONNREFUSED|ENOTFOUND|EAI_AGAIN|bad port/.test(reason);
    const advice = changedNothing
      ? 'Check BELFRY_URL, or start a server with "belfry serve".'
      : 'The change may have been made: look before you repeat it.';
    return new Unavailable(`No answer from ${this.#base} (${reason}). ${advice}`, { cause });
  }

  #errorFromReply({ status, headers }: Response, text: string): Error {
    if (status < 400) return this.notBelfry(`a redirect to ${headers.get('location') ?? 'elsewhere'}`);
    // Belfry says `error`. API Gateway says `message` when it throttles, times out or knows no such route.
    const { error, message } = (parseJson(text) ?? {}) as { error?: unknown; message?: unknown };
    const answer = `HTTP ${status}${typeof message === 'string' ? ` (${message})` : ''}`;
    const ownMessage = typeof error === 'string' && error ? error : undefined;
    if (status >= 500 || status === 408 || status === 429) {
      const retryAfter = Number(headers.get('retry-after')) * SECOND || undefined;
      return new Unavailable(ownMessage ?? `${this.#base} answered with ${answer}. Try again shortly.`, { retryAfter });
    }
    if (status === 401) return new UserError(`BELFRY_TOKEN was refused by ${this.#base}: ${ownMessage ?? answer}`);
    if (!ownMessage) return this.notBelfry(answer);
    return status === 404 ? new NotFound(ownMessage) : new UserError(ownMessage);
  }
}

/**
 * Returns the query for the next page. Only the query of the `next` link is used, so that the token is sent nowhere but
 * BELFRY_URL and a proxy's path prefix is kept.
 */
function nextQuery({ headers }: Reply, query: QueryParameters): QueryParameters | undefined {
  const link = /<[^<>?]*\?([^<>#]*)>\s*;\s*rel="?next\b/i.exec(headers.get('link') ?? '')?.[1];
  return link ? { ...query, ...Object.fromEntries(new URLSearchParams(link)) } : undefined;
}

/**
 * Refuses an empty segment, `.` and `..`. A URL resolves dots even when they are escaped, so the request would reach
 * another route.
 */
function encodeSegment(part: string | number): string {
  if (/^\.{0,2}$/.test(String(part))) throw new InvalidInput(`"${part}" is not a valid name.`);
  return encodeURIComponent(part);
}

function parseBaseUrl(text: string): string {
  const url = URL.parse(text);
  // The error does not quote the value, which may hold a password.
  if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search) {
    throw new InvalidInput(
      `BELFRY_URL must be an http or https address with no login or query, such as ${DEFAULT_URL}.`,
    );
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}

function checkToken(token: string | undefined): string {
  if (!token) throw new InvalidInput('Set BELFRY_TOKEN to your token. "belfry serve" prints one when it starts.');
  // This is checked here because the error that `fetch` throws would quote the token.
  if (!/^[ -~]+$/.test(token)) throw new InvalidInput('BELFRY_TOKEN holds a line break or a character outside ASCII.');
  return token;
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
