import { SECOND, type Clock } from '../../../base/clock.ts';
import { Forbidden, InvalidInput, NotFound } from '../../../base/errors.ts';
import type { RepoAddress, RepoFacts } from '../../../platform/host.ts';
import type { HostConfig } from '../config.ts';
import { pickDetails } from '../details.ts';
import { HostHttp, type HostRequest } from '../http.ts';
import { readQuota, type QuotaListener } from '../rate-limit.ts';
import type { HostReply } from '../reply.ts';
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
  readonly #onQuota: QuotaListener | undefined;

  constructor({ url, token = '', app_id, private_key }: HostConfig, clock: Clock, onQuota?: QuotaListener) {
    this.#http = new HostHttp(apiAddress(url), clock);
    this.#token = token;
    this.#clock = clock;
    this.#onQuota = onQuota;
    this.app = app_id && private_key ? new GitHubApp(app_id, private_key, this.#http, clock) : undefined;
  }

  /** A 404 is returned only once the repo is known to be visible: GitHub gives the same answer for no access. */
  async send(repo: RepoAddress, request: RepoRequest): Promise<HostReply> {
    const asked = { ...request, expect: [404, ...(request.expect ?? [])] };
    const { reply, token, isYoung } = await this.#send(repo, asked);
    if (reply.status !== 404) return reply;
    // The 404 may have been caused by a token that was too new or has since been replaced. If so, ask again.
    const found = await this.#requireVisible(repo);
    return isYoung || found.token !== token ? (await this.#send(repo, asked)).reply : reply;
  }

  /** Asks whose token this is. A token that may not ask gets a 403 or a 404. */
  account(): Promise<HostReply> {
    return this.#http.send({ path: '/user', headers: headersFor(this.#token), expect: [403, 404] });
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
      await this.#requireVisible(repo);
      if (!this.app) throw error;
      return open();
    }
  }

  async describe(repo: RepoAddress): Promise<RepoFacts> {
    const found = this.json<Repository>((await this.#requireVisible(repo)).reply);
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

  async #requireVisible(repo: RepoAddress): Promise<Answer> {
    const answer = await this.#send(repo, { path: '', expect: [404] }, [401, 403, 404]);
    if (answer.reply.status !== 404) return answer;
    throw new NotFound(`GitHub has no repo ${repo.path}, or the host's credentials may not see it`);
  }

  /**
   * Sends a request, and for an App retries the statuses in `refusals`, which the token may have caused. GitHub refuses
   * a new token until it has reached all its servers, so a new token is kept and tried again. An older token may have
   * been revoked, and is replaced once. A refused request has had no effect, so it is safe to retry even if it is
   * marked `once`.
   */
  async #send(repo: RepoAddress, request: RepoRequest, refusals = [401, 403]): Promise<Answer> {
    const { app } = this;
    if (!app) return { reply: await this.#sendOnce(repo, authorized(repo, request, this.#token)) };
    const expected = request.expect ?? [];
    let token = await app.token(repo);
    let isReplaced = false;
    for (let refused = 0; ; refused++) {
      const isYoung = this.#clock.now() - token.receivedAt < SETTLING_TIME;
      const sent = authorized(repo, { ...request, expect: [...expected, ...refusals] }, token.value);
      const reply = await this.#sendOnce(repo, sent);
      if (!refusals.includes(reply.status)) return { reply, token, isYoung };

      // After a 403, a new token would lack the same permission.
      const shouldReplace: boolean = !isYoung && !isReplaced && reply.status !== 403;
      if (!(isYoung || shouldReplace) || refused === MAX_RETRIES) {
        if (expected.includes(reply.status)) return { reply, token, isYoung };
        throw this.#http.failure(sent, reply);
      }
      if (refused === 0) app.forgetInstallation(repo);
      if (shouldReplace) app.forgetToken(token);
      isReplaced ||= shouldReplace;
      const next = await app.token(repo);
      if (next === token) await this.#clock.sleepUntil(this.#clock.now() + Math.min(refused + 1, 3) * SECOND);
      token = next;
    }
  }

  async #sendOnce(repo: RepoAddress, request: HostRequest): Promise<HostReply> {
    const reply = await this.#http.send(request);
    const quota = readQuota(reply, this.#clock.now());
    if (quota) await this.#onQuota?.(repo, quota);
    return reply;
  }
}

function authorized(repo: RepoAddress, { path, accept, ...request }: RepoRequest, token: string): HostRequest {
  return { ...request, path: repoRoute(repo) + path, headers: headersFor(token, accept) };
}
