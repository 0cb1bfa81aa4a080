import { HOUR, MINUTE, SECOND } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { TooLarge, Unavailable } from '../../../base/errors.ts';
import { NoAnswer } from '../../../platform/host.ts';
import type { HostType } from '../../../tenants/hosts/config.ts';
import { apiAddress, headersFor } from '../../../tenants/hosts/github/routes.ts';
import { HostHttp, type HostRequest } from '../../../tenants/hosts/http.ts';
import type { HostReply } from '../../../tenants/hosts/reply.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';

export type PersonalRequest = Omit<HostRequest, 'headers'>;

export interface PageOptions {
  /** The field of the reply that holds the list, if the reply is not the list itself. */
  field?: string;
  /** Statuses of the first page that mean that there is no such list. */
  expect?: number[];
}

export interface Page<T> {
  items: T[];
  /** The length of the whole list, if the host says. */
  total: number | undefined;
}

interface Credential {
  type: HostType;
  url: string;
  token: string;
}

const PAGE_SIZE = 100;
const MAX_PAGES = 1000;
/** A person can wait for longer than a worker, and a busy host is slow to list. */
const TIMEOUT = MINUTE;
/** How long one request may wait in all for a rate limit to end. This outlasts two of GitHub's hourly windows. */
const MAX_LIMITED_TIME = 2 * HOUR + 5 * MINUTE;
/** The pauses before each new try, after a failure that names no time to wait. */
const RETRY_PAUSES = [SECOND, 3 * SECOND];

/** Sends requests to a host's API with the person's own token, and waits out its rate limits. */
export class PersonalClient {
  readonly type: HostType;
  /** The host's home page, without a slash at the end. */
  readonly url: string;
  readonly #io: Io;
  readonly #http: HostHttp;
  readonly #headers: Record<string, string>;
  /** All requests wait until this time, because calling on while limited risks a ban. */
  #limitedUntil = 0;

  constructor(io: Io, credential: Credential) {
    const { base, headers } = apiOf(credential);
    this.type = credential.type;
    this.url = credential.url;
    this.#io = io;
    this.#http = new HostHttp(base, io.clock);
    this.#headers = headers;
  }

  /** A request other than a GET is sent again only if it is known to have had no effect. */
  async send(request: PersonalRequest): Promise<HostReply> {
    const { clock } = this.#io;
    const once = (request.method ?? 'GET') !== 'GET';
    const deadline = clock.now() + MAX_LIMITED_TIME;
    const pauses = [...RETRY_PAUSES];
    for (;;) {
      while (clock.now() < this.#limitedUntil) await clock.sleepUntil(this.#limitedUntil);
      try {
        return await this.#http.send({ once, timeout: TIMEOUT, ...request, headers: this.#headers });
      } catch (error) {
        if (!(error instanceof Unavailable) || error instanceof NoAnswer) throw error;
        const wait = error.retryAfter ?? pauses.shift();
        if (wait === undefined || clock.now() + wait > deadline) throw error;
        if (error.retryAfter === undefined) await clock.sleepUntil(clock.now() + wait);
        else this.#holdRequests(wait);
      }
    }
  }

  json<T>(reply: HostReply): T {
    return this.#http.json<T>(reply);
  }

  /** Sends a request, and returns the JSON of its reply. */
  async call<T>(method: HostRequest['method'], path: string, json?: unknown): Promise<T> {
    return this.json<T>(await this.send({ method, path, json }));
  }

  /** Returns the JSON at `path`, or undefined after a 404. */
  async find<T>(path: string): Promise<T | undefined> {
    const reply = await this.send({ path, expect: [404] });
    return reply.status === 404 ? undefined : this.json<T>(reply);
  }

  /** Reads every page of a list. Returns undefined if the first page has an expected status. */
  async list<T>(path: string, options?: PageOptions): Promise<T[] | undefined> {
    let found: T[] | undefined;
    for await (const { items } of this.pages<T>(path, options)) (found ??= []).push(...items);
    return found;
  }

  /** Pages are asked for by number, because behind a proxy the address in a `Link` header may be unreachable. */
  async *pages<T>(path: string, { field, expect = [] }: PageOptions = {}): AsyncGenerator<Page<T>> {
    const isGitea = this.type === 'gitea' || this.type === 'forgejo';
    const query = `${path.includes('?') ? '&' : '?'}${isGitea ? 'limit' : 'per_page'}=${PAGE_SIZE}`;
    let seen = 0;
    for (let page = 1; page <= MAX_PAGES; page++) {
      const reply = await this.send({ path: `${path}${query}&page=${page}`, expect: page === 1 ? expect : [] });
      if (expect.includes(reply.status)) return;
      const { items, total } = this.#readPage<T>(reply, field);
      yield { items, total };
      seen += items.length;
      // Some of Gitea's lists have no `Link` header, and its administrator may have chosen a smaller page.
      const hasMore = /rel="next"/.test(reply.headers.get('link') ?? '') || seen < (total ?? 0);
      if (!hasMore || items.length === 0) return;
    }
    throw new TooLarge(`The list at ${path} is longer than the limit of ${MAX_PAGES} pages.`);
  }

  #readPage<T>(reply: HostReply, field: string | undefined): Page<T> {
    const body = this.json<Record<string, unknown> | null>(reply);
    // Gitea writes an empty list as null.
    const items = (field === undefined ? body : body?.[field]) ?? [];
    if (!Array.isArray(items)) throw new Unavailable(`${this.url} did not answer with a list; check --type and --url`);
    const total = body?.total_count ?? reply.headers.get('x-total-count') ?? undefined;
    return { items: items as T[], total: total === undefined ? undefined : Number(total) };
  }

  #holdRequests(wait: number): void {
    const now = this.#io.clock.now();
    if (now >= this.#limitedUntil) {
      printNotice(this.#io, `Waiting ${formatDuration(wait)}, because ${this.url} is limiting your token's requests.`);
    }
    this.#limitedUntil = Math.max(this.#limitedUntil, now + wait);
  }
}

function apiOf({ type, url, token }: Credential): { base: string; headers: Record<string, string> } {
  if (type === 'github') return { base: apiAddress(url), headers: headersFor(token) };
  if (type === 'gitlab') return { base: `${url}/api/v4`, headers: { 'private-token': token } };
  return { base: `${url}/api/v1`, headers: { authorization: `token ${token}` } };
}
