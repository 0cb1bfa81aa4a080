import { z } from 'zod';
import { NotFound, TooLarge, Unavailable } from '../../../base/errors.ts';
import type { HostHttp, HostRequest } from '../http.ts';
import type { HostReply } from '../reply.ts';

/** Enough for the most repos that a connection may have, on a host that cuts its pages down to 10. */
const MAX_PAGES = 500;

export const createdId = z.object({ id: z.int() }).transform(({ id }) => id);

/** Requests about an org with one credential. Every reply is checked, so that an odd one is never an empty list. */
export class OrgRequests {
  readonly #http: HostHttp;
  readonly #headers: Record<string, string>;
  readonly #org: string;

  constructor(http: HostHttp, headers: Record<string, string>, org: string) {
    this.#http = http;
    this.#headers = headers;
    this.#org = org;
  }

  /** `path` must have a query. The `Link` header only says whether to go on, since a proxy may spoil its address. */
  async *pages<T>(path: string, schema: z.ZodType<T[]>): AsyncGenerator<T[], void> {
    for (let page = 1; page <= MAX_PAGES; page++) {
      const reply = await this.#send({ path: `${path}&page=${page}` });
      yield readReply(this.#http, reply, schema);
      if (!reply.headers.get('link')?.includes('rel="next"')) return;
    }
    throw new TooLarge(`a listing of ${this.#org} has more than ${MAX_PAGES} pages`);
  }

  async all<T>(path: string, schema: z.ZodType<T[]>): Promise<T[]> {
    const items: T[] = [];
    for await (const page of this.pages(path, schema)) items.push(...page);
    return items;
  }

  /** Returns the id of what was created. */
  async create(path: string, json: object): Promise<number> {
    return readReply(this.#http, await this.#send({ method: 'POST', path, json }), createdId);
  }

  async remove(path: string): Promise<void> {
    await this.#http.send({ method: 'DELETE', path, headers: this.#headers, expect: [404] });
  }

  async #send(request: Omit<HostRequest, 'headers'>): Promise<HostReply> {
    const reply = await this.#http.send({ ...request, headers: this.#headers, expect: [404] });
    if (reply.status !== 404) return reply;
    throw new NotFound(`the host has no org "${this.#org}", or the credential lacks the right to this part of it`);
  }
}

/** The error names fields only, because a reply may hold a credential. */
export function readReply<T>(http: HostHttp, reply: HostReply, schema: z.ZodType<T>): T {
  const { data, error } = schema.safeParse(http.json(reply));
  if (!error) return data;
  const field = error.issues[0]?.path.join('.') || 'the top';
  throw new Unavailable(`the host's reply has an unexpected form, at ${field}; check the host's URL and type`);
}
