import type { Clock } from '../../clock.ts';
import { Forbidden, InvalidInput, NotFound } from '../../errors.ts';
import type { HostConfig } from '../config.ts';
import { pickDetails } from '../details.ts';
import type { RepoAddress, RepoFacts } from '../host.ts';
import { HostHttp, type HostReply, type HostRequest } from '../http.ts';
import { GitHubApp } from './app.ts';
import { apiAddress, headersFor, repoRoute } from './routes.ts';

/** `path` is under the repo's own address. */
type RepoRequest = Omit<HostRequest, 'headers'> & { accept?: string };

interface Repository {
  id: number;
  full_name: string;
  default_branch: string;
  archived: boolean;
  disabled?: boolean;
  html_url: string;
  clone_url: string;
}

/** Requests about a repo, with the credential that opens it. */
export class GitHubClient {
  readonly app: GitHubApp | undefined;
  readonly #http: HostHttp;
  readonly #token: string;

  constructor({ url, token = '', app_id, private_key }: HostConfig, clock: Clock) {
    this.#http = new HostHttp(apiAddress(url), clock);
    this.#token = token;
    this.app = app_id && private_key ? new GitHubApp(app_id, private_key, this.#http, clock) : undefined;
  }

  /** A 404 is returned only once the repo is known to be visible: GitHub gives the same answer for no access. */
  async send(repo: RepoAddress, request: RepoRequest): Promise<HostReply> {
    const asked = { ...request, expect: [404, ...(request.expect ?? [])] };
    const reply = await this.#send(repo, asked);
    if (reply.status !== 404) return reply;
    // If it took another credential to see the repo, that 404 said nothing about what is in it.
    const { renewed } = await this.#find(repo);
    return renewed ? this.#send(repo, asked) : reply;
  }

  json<T>(reply: HostReply): T {
    return this.#http.json<T>(reply);
  }

  async stream(repo: RepoAddress, path: string): Promise<ReadableStream<Uint8Array>> {
    const open = async (): Promise<ReadableStream<Uint8Array>> =>
      this.#http.stream(await this.#authorized(repo, { path }));
    try {
      return await open();
    } catch (error) {
      const refused = error instanceof InvalidInput || error instanceof Forbidden;
      if (!refused) throw error;
      await this.#find(repo);
      if (!this.app) throw error;
      return open();
    }
  }

  async describe(repo: RepoAddress): Promise<RepoFacts> {
    const found = this.json<Repository>((await this.#find(repo)).reply);
    return {
      externalId: String(found.id),
      path: found.full_name,
      defaultBranch: found.default_branch,
      archived: found.archived || found.disabled === true,
      link: found.html_url,
      cloneUrl: found.clone_url,
      details: pickDetails(found),
    };
  }

  async #find(repo: RepoAddress): Promise<{ reply: HostReply; renewed: boolean }> {
    for (const renewed of this.app ? [false, true] : [false]) {
      if (renewed) this.app?.forget(repo);
      const reply = await this.#send(repo, { path: '', expect: [404] });
      if (reply.status !== 404) return { reply, renewed };
    }
    throw new NotFound(`GitHub has no repo ${repo.path}, or the host's credentials may not see it`);
  }

  /** An installation token can end early. A 401 has had no effect, so even a `once` request may follow it. */
  async #send(repo: RepoAddress, request: RepoRequest): Promise<HostReply> {
    if (this.app) {
      const expect = [401, ...(request.expect ?? [])];
      const reply = await this.#http.send(await this.#authorized(repo, { ...request, expect }));
      if (reply.status !== 401) return reply;
      this.app.forget(repo);
    }
    return this.#http.send(await this.#authorized(repo, request));
  }

  async #authorized(repo: RepoAddress, { path, accept, ...request }: RepoRequest): Promise<HostRequest> {
    const token = this.app ? await this.app.token(repo) : this.#token;
    return { ...request, path: repoRoute(repo) + path, headers: headersFor(token, accept) };
  }
}
