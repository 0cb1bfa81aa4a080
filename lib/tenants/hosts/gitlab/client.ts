import type { Clock } from '../../../base/clock.ts';
import { NotFound, TooLarge, Unavailable } from '../../../base/errors.ts';
import type { RepoAddress } from '../../../platform/host.ts';
import type { HostConfig } from '../config.ts';
import { encodePath, HostHttp, type HostRequest } from '../http.ts';
import type { HostReply } from '../reply.ts';

/** Its `path` starts after the project's address. */
type ProjectRequest = Omit<HostRequest, 'headers'>;

const MAX_PAGES = 100;

/** Requests about one project, and what GitLab's several kinds of 404 mean. */
export class GitLabClient {
  readonly #http: HostHttp;
  readonly #config: HostConfig;

  constructor(config: HostConfig, clock: Clock) {
    this.#http = new HostHttp(`${config.url}/api/v4`, clock);
    this.#config = config;
  }

  /** Throws `NotFound` for a project that is gone or hidden, and returns every other 404. */
  async send(repo: RepoAddress, request: ProjectRequest): Promise<HostReply> {
    const reply = await this.#http.send(
      this.#projectRequest(repo, { ...request, expect: [404, ...(request.expect ?? [])] }),
    );
    if (missingResource(reply) === 'Project') {
      throw new NotFound(`${this.#config.url} has no project ${repo.path}, or the host's token may not see it`);
    }
    return reply;
  }

  /**
   * Returns undefined only if GitLab's 404 names `resource` as what is missing, and throws for any other 404. A proxy's
   * 404, or one for a commit that a replica does not have yet, must not be mistaken for a deleted workflow.
   */
  async find(repo: RepoAddress, request: ProjectRequest, resource?: string): Promise<HostReply | undefined> {
    const reply = await this.send(repo, request);
    if (resource !== undefined && missingResource(reply) === resource) return undefined;
    return this.rejectNotFound(repo, reply);
  }

  async get<T>(repo: RepoAddress, path: string): Promise<T> {
    return this.json(this.rejectNotFound(repo, await this.send(repo, { path })));
  }

  /**
   * Reads every page. Only the query of a `Link` header is used, because behind a proxy its address may be unreachable.
   */
  async list<T>(
    repo: RepoAddress,
    path: string,
    query: string,
    { resource, maxPages = MAX_PAGES }: { resource?: string; maxPages?: number } = {},
  ): Promise<T[] | undefined> {
    const items: T[] = [];
    let next: string | undefined = query;
    for (let page = 1; next !== undefined; page++) {
      if (page > maxPages) throw new TooLarge(`A listing in ${repo.path} is past the limit of ${items.length} entries`);
      const reply = await this.find(repo, { path: `${path}?${next}` }, page === 1 ? resource : undefined);
      if (!reply) return undefined;
      items.push(...this.json<T[]>(reply));
      next = /\?([^<>?]*)>; *rel="next"/.exec(reply.headers.get('link') ?? '')?.[1];
    }
    return items;
  }

  stream(repo: RepoAddress, path: string): Promise<ReadableStream<Uint8Array>> {
    return this.#http.stream(this.#projectRequest(repo, { path }));
  }

  /** Asks whose token this is. A token that may not ask gets a 403 or a 404. */
  account(): Promise<HostReply> {
    return this.#http.send({
      path: '/user',
      headers: { 'private-token': this.#config.token ?? '' },
      expect: [403, 404],
    });
  }

  json<T>(reply: HostReply): T {
    return this.#http.json(reply);
  }

  /** Returns the reply, unless it is an unexpected 404, which is thrown as a transient error. */
  rejectNotFound(repo: RepoAddress, reply: HostReply): HostReply {
    if (reply.status !== 404) return reply;
    const resource = missingResource(reply);
    const cause = resource ? `${resource} Not Found` : "check the host's URL";
    throw new Unavailable(`${this.#config.url} answered 404 about ${repo.path}: ${cause}`);
  }

  #projectRequest({ externalId, path }: RepoAddress, request: ProjectRequest): HostRequest {
    const headers = { 'private-token': this.#config.token ?? '' };
    return { ...request, path: `/projects/${encodeSegment(externalId ?? path)}${request.path}`, headers };
  }
}

/** GitLab takes the path of a project, a file or a branch as one part of the URL. */
export function encodeSegment(path: string): string {
  return encodePath(path).replaceAll('/', '%2F');
}

/** Returns what a 404 says is missing, such as `Branch` for the message `404 Branch Not Found`. */
export function missingResource({ status, body }: HostReply): string | undefined {
  return status === 404 ? /"message": ?"404 ([\w ]{1,50}) Not Found"/.exec(body.toString())?.[1] : undefined;
}
