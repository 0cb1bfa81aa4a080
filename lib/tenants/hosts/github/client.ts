import { SECOND, type Clock } from '../../../base/clock.ts';
import { Forbidden, InvalidInput, NotFound } from '../../../base/errors.ts';
import type { RepoAddress, RepoFacts } from '../../../platform/host.ts';
import type { HostConfig } from '../config.ts';
import { pickDetails } from '../details.ts';
import { HostHttp, type HostReply, type HostRequest } from '../http.ts';
import { GitHubApp, type InstallationToken } from './app.ts';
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

interface Answer {
  reply: HostReply;
  /** The App's token that was sent, and whether it was still too young for a refusal to mean anything. */
  token?: InstallationToken;
  isYoung?: boolean;
}

/** How long GitHub may refuse an installation token that it has just issued. */
const SETTLING_TIME = 8 * SECOND;
/** The pauses between so many tries outlast that time, and add up to at most 12 seconds. */
const MAX_RETRIES = 5;

/** Requests about a repo, with the credential that opens it. */
export class GitHubClient {
  readonly app: GitHubApp | undefined;
  readonly #http: HostHttp;
  readonly #token: string;
  readonly #clock: Clock;

  constructor({ url, token = '', app_id, private_key }: HostConfig, clock: Clock) {
    this.#http = new HostHttp(apiAddress(url), clock);
    this.#token = token;
    this.#clock = clock;
    this.app = app_id && private_key ? new GitHubApp(app_id, private_key, this.#http, clock) : undefined;
  }

  /** A 404 is returned only once the repo is known to be visible: GitHub gives the same answer for no access. */
  async send(repo: RepoAddress, request: RepoRequest): Promise<HostReply> {
    const asked = { ...request, expect: [404, ...(request.expect ?? [])] };
    const { reply, token, isYoung } = await this.#send(repo, asked);
    if (reply.status !== 404) return reply;
    // If it took another token or more time to see the repo, that 404 said nothing about what is in it.
    const found = await this.#find(repo);
    return isYoung || found.token !== token ? (await this.#send(repo, asked)).reply : reply;
  }

  json<T>(reply: HostReply): T {
    return this.#http.json<T>(reply);
  }

  async stream(repo: RepoAddress, path: string): Promise<ReadableStream<Uint8Array>> {
    const open = async (): Promise<ReadableStream<Uint8Array>> => {
      const token = this.app ? (await this.app.token(repo)).value : this.#token;
      return this.#http.stream(authorized(repo, { path }, token));
    };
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

  async #find(repo: RepoAddress): Promise<Answer> {
    const answer = await this.#send(repo, { path: '', expect: [404] }, [401, 403, 404]);
    if (answer.reply.status !== 404) return answer;
    throw new NotFound(`GitHub has no repo ${repo.path}, or the host's credentials may not see it`);
  }

  /**
   * As an App, `refusals` are the statuses that may be the token's fault. GitHub refuses a young token until it has
   * reached all its servers, so that one is kept and tried again. An older one may have ended early, and is replaced
   * once. A refused request has had no effect, so even a `once` request may follow it.
   */
  async #send(repo: RepoAddress, request: RepoRequest, refusals = [401, 403]): Promise<Answer> {
    const { app } = this;
    if (!app) return { reply: await this.#http.send(authorized(repo, request, this.#token)) };
    const expected = request.expect ?? [];
    let token = await app.token(repo);
    for (let refused = 0, isReplaced = false; ; refused++) {
      const isYoung = this.#clock.now() - token.receivedAt < SETTLING_TIME;
      const sent = authorized(repo, { ...request, expect: [...expected, ...refusals] }, token.value);
      const reply = await this.#http.send(sent);
      if (!refusals.includes(reply.status)) return { reply, token, isYoung };

      // After a 403, a new token would lack the same permission.
      const replaces: boolean = !isYoung && !isReplaced && reply.status !== 403;
      if (!(isYoung || replaces) || refused === MAX_RETRIES) {
        if (expected.includes(reply.status)) return { reply, token, isYoung };
        throw this.#http.failure(sent, reply);
      }
      if (refused === 0) app.forgetInstallation(repo);
      if (replaces) app.forgetToken(token);
      isReplaced ||= replaces;
      const next = await app.token(repo);
      if (next === token) await this.#clock.sleepUntil(this.#clock.now() + Math.min(refused + 1, 3) * SECOND);
      token = next;
    }
  }
}

function authorized(repo: RepoAddress, { path, accept, ...request }: RepoRequest, token: string): HostRequest {
  return { ...request, path: repoRoute(repo) + path, headers: headersFor(token, accept) };
}
