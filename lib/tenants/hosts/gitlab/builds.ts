import { z } from 'zod';
import { SECOND } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import type {
  BuildResult,
  BuildSearch,
  FoundBuilds,
  HostBuild,
  HostBuilds,
  RepoAddress,
} from '../../../platform/host.ts';
import { buildCommit, buildLink, buildTime, readReply, shortRef, tryReadReply } from '../builds.ts';
import { BUILD_TIMEOUT } from '../http.ts';
import type { GitLabClient } from './client.ts';

const PAGE_SIZE = 100;
/** A pipeline in any other state has not ended. That includes one that is blocked by a manual job. */
const STATUSES = new Map<string, BuildResult['status']>([
  ['success', 'success'],
  ['failed', 'failure'],
  ['canceled', 'cancelled'],
  ['skipped', 'skipped'],
]);

/** A pipeline, in the API and in webhooks. A list leaves out its end and its duration. */
export const pipeline = z.object({
  id: z.int(),
  status: z.string(),
  source: z.string().nullish(),
  sha: buildCommit,
  web_url: buildLink,
  created_at: buildTime,
  finished_at: buildTime,
  duration: z.number().nullish(),
});

const jobList = z.array(z.object({ name: z.string(), allow_failure: z.boolean().nullish() }));

export function buildOfPipeline(found: z.output<typeof pipeline>): HostBuild {
  const status = STATUSES.get(found.status);
  const durationMs = typeof found.duration === 'number' ? Math.round(found.duration * SECOND) : undefined;
  const result = status && { status, commit: found.sha, finishedAt: found.finished_at, durationMs };
  return { id: found.id, link: found.web_url, result };
}

export class GitLabBuilds implements HostBuilds {
  readonly #client: GitLabClient;
  /** Empty if GitLab will not say whose the token is. */
  #account: { username?: string } | undefined;

  constructor(client: GitLabClient) {
    this.#client = client;
  }

  async get(repo: RepoAddress, id: number): Promise<HostBuild | undefined> {
    const reply = await this.#client.send(repo, { path: `/pipelines/${id}` });
    return reply.status === 404 ? undefined : buildOfPipeline(readReply(pipeline, reply));
  }

  async find(repo: RepoAddress, search: BuildSearch): Promise<FoundBuilds> {
    const reply = await this.#client.send(repo, { path: await this.#listPath(search) });
    if (reply.status === 404) return { builds: [], isComplete: false };
    const listed = readReply(z.array(pipeline), reply);
    // The result is left out, because a list gives only part of it.
    const builds = listed
      .map(({ id, web_url: link, created_at: createdAt = search.since }) => ({ id, link, createdAt }))
      .filter(({ createdAt }) => createdAt >= search.since);
    // A version that ignores `sort` starts with the oldest, so a full page may hide newer ones.
    const isNewestFirst = (listed.at(0)?.id ?? 0) > (listed.at(-1)?.id ?? 0);
    return { builds, isComplete: listed.length < PAGE_SIZE || (isNewestFirst && builds.length < listed.length) };
  }

  readonly failedJobs = async (repo: RepoAddress, id: number): Promise<string[]> => {
    const reply = await this.#client.send(repo, { path: `/pipelines/${id}/jobs?scope=failed&per_page=${PAGE_SIZE}` });
    const jobs = reply.status === 404 ? [] : readReply(jobList, reply);
    // GitLab lists the newest job first.
    return jobs.flatMap(({ name, allow_failure: isAllowed }) => (isAllowed ? [] : [name])).reverse();
  };

  readonly cancel = async (repo: RepoAddress, id: number): Promise<void> => {
    await this.#client.send(repo, { method: 'POST', path: `/pipelines/${id}/cancel` });
  };

  readonly rerun = async (repo: RepoAddress, id: number): Promise<void> => {
    const path = `/pipelines/${id}/retry`;
    const reply = await this.#client.send(repo, { method: 'POST', path, once: true, timeout: BUILD_TIMEOUT });
    if (reply.status === 404) throw new InvalidInput(`GitLab has no pipeline ${id} in ${repo.path}`);
  };

  async #listPath({ branch, pipelineSchedule }: BuildSearch): Promise<string> {
    const page = `sort=desc&per_page=${PAGE_SIZE}`;
    if (pipelineSchedule !== undefined) return `/pipeline_schedules/${pipelineSchedule}/pipelines?${page}`;
    this.#account ??= tryReadReply(z.object({ username: z.string() }), await this.#client.account()) ?? {};
    const filters = new URLSearchParams({ source: 'api', ref: shortRef(branch), ...this.#account });
    return `/pipelines?${filters.toString()}&${page}`;
  }
}
