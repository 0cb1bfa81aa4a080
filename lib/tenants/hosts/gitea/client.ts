import type { Clock } from '../../../base/clock.ts';
import { NotFound } from '../../../base/errors.ts';
import type { RepoAddress } from '../../../platform/host.ts';
import type { HostConfig } from '../config.ts';
import { encodePath, HostHttp, type HostRequest } from '../http.ts';
import type { HostReply } from '../reply.ts';

export interface Repository {
  id: number;
  full_name: string;
  default_branch: string;
  archived: boolean;
  empty?: boolean;
  html_url: string;
  clone_url: string;
}

type Options = Omit<HostRequest, 'path' | 'headers'>;

/** Requests about one repo. A 404 comes back as undefined, and may mean "no access" until `confirm` has passed. */
export class GiteaClient {
  readonly #http: HostHttp;
  readonly #headers: Record<string, string>;

  constructor({ url, token = '' }: HostConfig, clock: Clock) {
    this.#http = new HostHttp(`${url}/api/v1`, clock);
    this.#headers = { authorization: `token ${token}` };
  }

  send(repo: RepoAddress, path: string, options?: Options): Promise<HostReply | undefined> {
    return this.#send(repoRoute(repo) + path, options);
  }

  async get<T>(repo: RepoAddress, path: string): Promise<T | undefined> {
    const reply = await this.send(repo, path);
    return reply && this.json<T>(reply);
  }

  /** Asks whose token this is. A token that may not ask gets a 403 or a 404. */
  account(): Promise<HostReply> {
    return this.#http.send({ path: '/user', headers: this.#headers, expect: [403, 404] });
  }

  /** Asks for the server's version. Undefined if it does not say. */
  version(): Promise<HostReply | undefined> {
    return this.#send('/version');
  }

  json<T>(reply: HostReply): T {
    return this.#http.json<T>(reply);
  }

  stream(repo: RepoAddress, path: string): Promise<ReadableStream<Uint8Array>> {
    return this.#http.stream({ path: repoRoute(repo) + path, headers: this.#headers });
  }

  /**
   * Reads the repo by its id once that is known, because the redirect from an old name ends when another repo takes it.
   */
  async repository(repo: RepoAddress): Promise<Repository> {
    const { externalId } = repo;
    const reply = await this.#send(externalId ? `/repositories/${encodePath(externalId)}` : repoRoute(repo));
    if (!reply) throw notVisible(repo);
    return this.json<Repository>(reply);
  }

  /** Throws unless the path that other requests use is readable and still leads to this repo. */
  async confirm(repo: RepoAddress): Promise<void> {
    const found = await this.get<Repository>(repo, '');
    if (!found) throw notVisible(repo);
    if (repo.externalId && repo.externalId !== String(found.id)) {
      throw new NotFound(`${repo.path} is now the name of another repo on ${repo.host}; sync to follow the rename`);
    }
  }

  async #send(path: string, options?: Options): Promise<HostReply | undefined> {
    const reply = await this.#http.send({ ...options, path, headers: this.#headers, expect: [404] });
    return reply.status === 404 ? undefined : reply;
  }
}

function repoRoute({ path }: RepoAddress): string {
  return `/repos/${encodePath(path)}`;
}

function notVisible({ path, host }: RepoAddress): NotFound {
  return new NotFound(`${host} has no repo ${path}, or the token's account may not read it`);
}
