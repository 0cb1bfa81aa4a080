import pMap from 'p-map';
import type { Clock } from '../../base/clock.ts';
import { TooLarge, Unauthenticated, Unavailable } from '../../base/errors.ts';
import type { HostRole } from '../../platform/host.ts';
import { hostToken } from './config.ts';
import { HostHttp, type HostReply } from './http.ts';

const MAX_SIGN_IN_REPOS = 5000;
/** Fifty pages in a row would outlast the request that waits for them. */
const CONCURRENT_PAGES = 8;

/** A host's API, as the owner of a personal token sees it. It lasts for one sign-in. */
export class Visit {
  readonly #http: HostHttp;
  readonly #name: string;
  readonly #headers: Record<string, string>;
  /** What a token needs, for the message that refuses one. */
  readonly #scopes: string;

  constructor(
    host: { api: string; scopes: string; headers: (token: string) => Record<string, string> },
    token: string,
    clock: Clock,
  ) {
    const checked = hostToken.safeParse(token).data;
    // A client of its own: remembered replies are found by path, and `/user` is the same path for everyone.
    this.#http = new HostHttp(host.api, clock);
    this.#name = new URL(host.api).host;
    this.#scopes = host.scopes;
    if (checked === undefined) throw this.#refusal();
    this.#headers = host.headers(checked);
  }

  /** `loginOf` gives undefined for an account that is not a person's. */
  async login<User>(loginOf: (user: User) => string | undefined): Promise<string> {
    const login = loginOf(this.#http.json<User>(await this.#get('/user')));
    if (typeof login === 'string' && login) return login;
    throw new Unauthenticated(`this token is not that of a person on ${this.#name}; use a personal access token`);
  }

  /** Every page of a list of repos. Pages are asked for by number: behind a proxy, a link may be out of our reach. */
  async repos<Repo>(path: string): Promise<Repo[]> {
    const repos: Repo[] = [];
    let size: number | undefined;
    for (let read = 0, known = 1; read < known;) {
      const numbers = Array.from({ length: known - read }, (_, index) => read + index + 1);
      read = known;
      const replies = await pMap(numbers, (page) => this.#get(`${path}&page=${page}`), {
        concurrency: CONCURRENT_PAGES,
      });
      for (const reply of replies) {
        const page = this.#http.json<Repo[]>(reply);
        if (!Array.isArray(page)) throw new Unavailable(`${this.#name} did not list repos; check the host's URL`);
        repos.push(...page);
        size ??= page.length;
        if (size > 0) known = Math.max(known, linkedPage(reply, 'next'), linkedPage(reply, 'last'));
      }
      if (Math.max(repos.length, (known - 1) * (size ?? 0) + 1) > MAX_SIGN_IN_REPOS) {
        throw new TooLarge(
          `this token opens more than ${MAX_SIGN_IN_REPOS} repos on ${this.#name}, which is the limit for signing in; ask an operator for a Belfry token`,
        );
      }
    }
    return repos;
  }

  async #get(path: string): Promise<HostReply> {
    const reply = await this.#http.send({ path, headers: this.#headers, expect: [401, 403] });
    if (reply.status >= 400) throw this.#refusal();
    return reply;
  }

  /** The host's own words are left out, since some quote the token. */
  #refusal(): Unauthenticated {
    return new Unauthenticated(`${this.#name} does not accept this token; use a personal access token ${this.#scopes}`);
  }
}

/** From a list in the form that GitHub and Gitea share. */
export function rolesFromPermissions(repos: PermittedRepo[]): Record<string, HostRole> {
  const roles: Record<string, HostRole> = {};
  for (const { id, permissions } of repos) {
    if (permissions?.admin) roles[id] = 'admin';
    else if (permissions?.pull) roles[id] = 'viewer';
  }
  return roles;
}

export interface PermittedRepo {
  id: number;
  permissions?: { admin?: boolean; pull?: boolean };
}

/** 0 if there is no such link. */
function linkedPage({ headers }: HostReply, rel: 'next' | 'last'): number {
  return Number(new RegExp(`[?&]page=(\\d+)[^<>]*>; *rel="${rel}"`).exec(headers.get('link') ?? '')?.[1] ?? 0);
}
