/** The part of signing in with a personal token that is the same for every type of host. */
import pMap from 'p-map';
import type { Clock } from '../../base/clock.ts';
import { TooLarge, Unauthenticated, Unavailable } from '../../base/errors.ts';
import type { HostRole } from '../../platform/host.ts';
import { hostToken } from './config.ts';
import { HostHttp } from './http.ts';
import type { HostReply } from './reply.ts';

const MAX_SIGN_IN_REPOS = 5000;
/** Fifty pages in a row would outlast the request that waits for them. */
const CONCURRENT_PAGES = 8;

/** A client for a host's API that uses a user's personal token. Each sign-in creates its own. */
export class SignInClient {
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
    // The HTTP client must not be shared: it caches replies by path, and `/user` is the same path for every user.
    this.#http = new HostHttp(host.api, clock);
    this.#name = new URL(host.api).host;
    this.#scopes = host.scopes;
    if (checked === undefined) throw this.#refusal();
    this.#headers = host.headers(checked);
  }

  /** Returns the login of the token's owner. `personLogin` returns undefined for an account that is not a person's. */
  async login<User>(personLogin: (user: User) => string | undefined): Promise<string> {
    const login = personLogin(this.#http.json<User>(await this.#get('/user')));
    if (typeof login === 'string' && login) return login;
    throw new Unauthenticated(`this token is not that of a person on ${this.#name}; use a personal access token`);
  }

  /**
   * Reads every page of a list of repos. Pages are requested by number, because behind a proxy the address in a `Link`
   * header may be unreachable.
   */
  async repos<Repo>(path: string): Promise<Repo[]> {
    const repos: Repo[] = [];
    let pageSize: number | undefined;
    let pagesRead = 0;
    let pagesKnown = 1;
    while (pagesRead < pagesKnown) {
      const numbers = Array.from({ length: pagesKnown - pagesRead }, (_, index) => pagesRead + index + 1);
      pagesRead = pagesKnown;
      const replies = await pMap(numbers, (page) => this.#get(`${path}&page=${page}`), {
        concurrency: CONCURRENT_PAGES,
      });
      for (const reply of replies) {
        const page = this.#http.json<Repo[]>(reply);
        if (!Array.isArray(page)) throw new Unavailable(`${this.#name} did not list repos; check the host's URL`);
        repos.push(...page);
        pageSize ??= page.length;
        if (pageSize > 0) pagesKnown = Math.max(pagesKnown, linkedPage(reply, 'next'), linkedPage(reply, 'last'));
      }
      // The linked pages show that a list is too long before it has been read: all but the last are full.
      const minimumTotal = Math.max(repos.length, (pagesKnown - 1) * (pageSize ?? 0) + 1);
      if (minimumTotal > MAX_SIGN_IN_REPOS) {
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

/** Returns the user's role in each repo of a list, in the format that GitHub and Gitea share. */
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

/** Returns the page number in a reply's `Link` header, or 0 if there is no such link. */
function linkedPage({ headers }: HostReply, rel: 'next' | 'last'): number {
  return Number(new RegExp(`[?&]page=(\\d+)[^<>]*>; *rel="${rel}"`).exec(headers.get('link') ?? '')?.[1] ?? 0);
}
