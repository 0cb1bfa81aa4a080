import { posix } from 'node:path';
import pMap from 'p-map';
import { z } from 'zod';
import { Forbidden, InvalidInput } from '../../../base/errors.ts';
import type { BuildSearch, FoundBuilds, HostBuild, HostBuilds, RepoAddress } from '../../../platform/host.ts';
import { buildCommit, buildLink, buildResult, buildTime, readReply, rememberAccount, shortRef } from '../builds.ts';
import type { HostConfig } from '../config.ts';
import { buildOfRun, failedJobNames, workflowRun } from '../github/builds.ts';
import { BUILD_TIMEOUT } from '../http.ts';
import type { GiteaClient } from './client.ts';

/** A run of either host. */
interface ListedRun {
  build: HostBuild;
  /** The name of the workflow's file. */
  file: string;
  /** The name of the branch or tag. */
  ref: string;
  actorId: number | undefined;
  /** Gitea 1.25 does not give this. */
  createdAt: number | undefined;
}

const ENDINGS = ['success', 'failure', 'cancelled', 'skipped'] as const;
const PAGE_SIZE = 50;
/** The most runs that one search considers. On Gitea 1.25, each takes a request. */
const MAX_CANDIDATES = 20;

const giteaRun = workflowRun.transform((run): ListedRun => {
  const [file = '', ref = ''] = run.path.split(/@(refs\/.*)/);
  const facts = { file: posix.basename(file), ref: shortRef(ref), actorId: run.actor?.id, createdAt: run.created_at };
  return { build: buildOfRun(run), ...facts };
});

export const forgejoRun = z
  .object({
    id: z.int(),
    workflow_id: z.string(),
    prettyref: z.string(),
    commit_sha: buildCommit,
    html_url: buildLink,
    status: z.string(),
    trigger_user: z.object({ id: z.int() }).nullish(),
    created: buildTime,
    started: buildTime,
    stopped: buildTime,
  })
  .transform((run): ListedRun => {
    const status = ENDINGS.find((ending) => ending === run.status);
    const result = buildResult(status, run.commit_sha, run.started, run.stopped);
    const facts = { file: run.workflow_id, ref: run.prettyref, actorId: run.trigger_user?.id, createdAt: run.created };
    return { build: { id: run.id, link: run.html_url, result }, ...facts };
  });

const jobList = z.object({ jobs: z.array(z.object({ created_at: buildTime })).nullable() });

/** Neither host's API has a call that cancels a run. Only Gitea's, from 1.26, has one that reruns the failed jobs. */
export class GiteaBuilds implements HostBuilds {
  readonly failedJobs: HostBuilds['failedJobs'];
  readonly rerun: HostBuilds['rerun'];
  readonly #client: GiteaClient;
  readonly #run: z.ZodType<ListedRun>;
  readonly #accountId = rememberAccount(() => this.#client.account());

  constructor({ type }: HostConfig, client: GiteaClient) {
    this.#client = client;
    this.#run = type === 'forgejo' ? forgejoRun : giteaRun;
    this.failedJobs = type === 'forgejo' ? undefined : (repo, id) => this.#failedJobs(repo, id);
    this.rerun = type === 'forgejo' ? undefined : (repo, id) => this.#rerun(repo, id);
  }

  readonly hasRerun = async (): Promise<boolean> => {
    const reply = await this.#client.version();
    const version = reply ? readReply(z.object({ version: z.string() }), reply).version : '';
    // A Forgejo that was added as a Gitea calls itself, for example, 16.0.0+gitea-1.22.0.
    if (version.includes('+gitea-')) return false;
    const [, major, minor] = /^v?(\d+)\.(\d+)/.exec(version) ?? [];
    // A build from source may have no number, and is probably recent.
    return major === undefined || Number(major) > 1 || Number(minor) >= 26;
  };

  async get(repo: RepoAddress, id: number): Promise<HostBuild | undefined> {
    return (await this.#read(repo, id))?.build;
  }

  /** The list has no filter by time, so it is read from the newest run back to the first that is too old. */
  async find(repo: RepoAddress, search: BuildSearch): Promise<FoundBuilds> {
    // Forgejo ignores this filter, but it names the build of every forward that it answers.
    const filter = search.isOneOfMany ? `&branch=${encodeURIComponent(search.branch)}` : '';
    const path = `/actions/runs?event=workflow_dispatch${filter}&page=1&limit=${PAGE_SIZE}`;
    const reply = await this.#client.send(repo, path).catch((error: unknown) => {
      // Gitea lists the runs only to the repo's owner. Whoever may read the repo may read a run by its id.
      if (error instanceof Forbidden) return undefined;
      throw error;
    });
    if (!reply) {
      const heard = await pMap(search.heardOf, (id) => this.#read(repo, id), { concurrency: 4 });
      const runs = heard.filter((run) => run !== undefined);
      return { builds: (await this.#match(repo, runs, search)).builds, isComplete: false };
    }

    const list = readReply(z.object({ total_count: z.int(), workflow_runs: z.array(this.#run).nullable() }), reply);
    const runs = list.workflow_runs ?? [];
    const { builds, stoppedAt } = await this.#match(repo, runs, search);
    if (stoppedAt === 'limit') return { builds, isComplete: false };
    if (runs.length >= list.total_count) return { builds, isComplete: true };
    // One page of several shows that there is no other build only if it runs from the newest back to before `since`.
    const [first, last] = [runs.at(0), runs.at(-1)];
    if (!first || !last || first.build.id < last.build.id) return { builds, isComplete: false };
    const reachesBack = stoppedAt === 'older' || ((await this.#creationTime(repo, last)) ?? Infinity) < search.since;
    return { builds, isComplete: reachesBack };
  }

  async #failedJobs(repo: RepoAddress, id: number): Promise<string[]> {
    const reply = await this.#client.send(repo, `/actions/runs/${id}/jobs?page=1&limit=${PAGE_SIZE}`);
    return reply ? readReply(failedJobNames, reply) : [];
  }

  async #rerun(repo: RepoAddress, id: number): Promise<void> {
    const path = `/actions/runs/${id}/rerun-failed-jobs`;
    const reply = await this.#client.send(repo, path, { method: 'POST', once: true, timeout: BUILD_TIMEOUT });
    if (!reply) throw new InvalidInput(`Gitea has no run ${id} in ${repo.path}, or is older than 1.26`);
  }

  async #read(repo: RepoAddress, id: number): Promise<ListedRun | undefined> {
    const reply = await this.#client.send(repo, `/actions/runs/${id}`);
    return reply && readReply(this.#run, reply);
  }

  /** Picks the runs that fit the search, newest first, and says why it stopped if that was before the last. */
  async #match(
    repo: RepoAddress,
    runs: ListedRun[],
    { workflow, branch, since }: BuildSearch,
  ): Promise<Pick<FoundBuilds, 'builds'> & { stoppedAt?: 'limit' | 'older' }> {
    const accountId = await this.#accountId();
    const candidates = runs
      .filter(({ file, ref }) => file === posix.basename(workflow) && ref === shortRef(branch))
      .filter(({ actorId }) => accountId === undefined || actorId === undefined || actorId === accountId)
      .sort((one, other) => other.build.id - one.build.id);
    const builds: FoundBuilds['builds'] = [];
    for (const run of candidates) {
      const createdAt = builds.length < MAX_CANDIDATES ? await this.#creationTime(repo, run) : undefined;
      if (createdAt === undefined) return { builds, stoppedAt: 'limit' };
      if (createdAt < since) return { builds, stoppedAt: 'older' };
      builds.push({ ...run.build, createdAt });
    }
    return { builds };
  }

  /** A run's jobs are created with it, so they give the time where the run does not. */
  async #creationTime(repo: RepoAddress, { build, createdAt }: ListedRun): Promise<number | undefined> {
    if (createdAt !== undefined) return createdAt;
    const reply = await this.#client.send(repo, `/actions/runs/${build.id}/jobs?limit=1`);
    return reply && readReply(jobList, reply).jobs?.[0]?.created_at;
  }
}
