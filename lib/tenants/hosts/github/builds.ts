import { posix } from 'node:path';
import { z } from 'zod';
import { InvalidInput } from '../../../base/errors.ts';
import type {
  BuildResult,
  BuildSearch,
  FoundBuilds,
  HostBuild,
  HostBuilds,
  RepoAddress,
} from '../../../platform/host.ts';
import { buildCommit, buildLink, buildResult, buildTime, readReply, rememberAccount, shortRef } from '../builds.ts';
import { encodePath } from '../http.ts';
import type { GitHubClient } from './client.ts';

/** Any other conclusion, such as `timed_out` or `startup_failure`, is a failure. */
const STATUSES = new Map<unknown, BuildResult['status']>([
  ['success', 'success'],
  ['cancelled', 'cancelled'],
  ['stale', 'cancelled'],
  ['skipped', 'skipped'],
  ['neutral', 'skipped'],
]);

/** A workflow run, in the API and in webhooks. Gitea's are alike, but name their times differently. */
export const workflowRun = z.object({
  id: z.int(),
  event: z.string(),
  path: z.string().default(''),
  head_branch: z.string().nullish(),
  head_sha: buildCommit,
  html_url: buildLink,
  status: z.string().nullish(),
  conclusion: z.string().nullish(),
  run_attempt: z.int().nullish(),
  actor: z.object({ id: z.int(), type: z.string().optional() }).nullish(),
  created_at: buildTime,
  run_started_at: buildTime,
  updated_at: buildTime,
  started_at: buildTime,
  completed_at: buildTime,
});
type WorkflowRun = z.output<typeof workflowRun>;

const runList = z.object({ total_count: z.int(), workflow_runs: z.array(workflowRun) });

/** A page of a run's jobs, read as the names of those that failed. Gitea's is alike. */
export const failedJobNames = z
  .object({ jobs: z.array(z.object({ name: z.string(), conclusion: z.string().nullish() })).nullable() })
  .transform(({ jobs }) =>
    (jobs ?? []).filter(({ conclusion }) => conclusion && !STATUSES.has(conclusion)).map(({ name }) => name),
  );

export function buildOfRun(run: WorkflowRun): HostBuild {
  const status = run.status === 'completed' ? (STATUSES.get(run.conclusion) ?? 'failure') : undefined;
  const startedAt = run.run_started_at ?? run.started_at;
  const result = buildResult(status, run.head_sha, startedAt, run.completed_at ?? run.updated_at);
  // A Gitea that does not number attempts sends 0.
  return { id: run.id, link: run.html_url, result: result && { ...result, attempt: run.run_attempt || undefined } };
}

export class GitHubBuilds implements HostBuilds {
  readonly #client: GitHubClient;
  readonly #accountId = rememberAccount(() => this.#client.account());

  constructor(client: GitHubClient) {
    this.#client = client;
  }

  async get(repo: RepoAddress, id: number): Promise<HostBuild | undefined> {
    const reply = await this.#client.send(repo, { path: `/actions/runs/${id}` });
    return reply.status === 404 ? undefined : buildOfRun(readReply(workflowRun, reply));
  }

  async find(repo: RepoAddress, { workflow, branch, since, isOneOfMany }: BuildSearch): Promise<FoundBuilds> {
    const created = `>=${new Date(since).toISOString().replace(/\.\d+Z$/, 'Z')}`;
    const query = new URLSearchParams({
      event: 'workflow_dispatch',
      created,
      per_page: '100',
      ...(isOneOfMany && { branch }),
    }).toString();
    const path = `/actions/workflows/${encodePath(posix.basename(workflow))}/runs?${query}`;
    const reply = await this.#client.send(repo, { path });
    if (reply.status === 404) return { builds: [], isComplete: false };

    const { workflow_runs: runs, total_count: total } = readReply(runList, reply);
    const builds: FoundBuilds['builds'] = [];
    for (const run of runs) {
      if (run.head_branch !== shortRef(branch) || !(await this.#mayBeOwn(run))) continue;
      builds.push({ ...buildOfRun(run), createdAt: run.created_at ?? since });
    }
    return { builds, isComplete: runs.length >= total };
  }

  readonly failedJobs = async (repo: RepoAddress, id: number): Promise<string[]> => {
    const reply = await this.#client.send(repo, { path: `/actions/runs/${id}/jobs?per_page=100` });
    return reply.status === 404 ? [] : readReply(failedJobNames, reply);
  };

  readonly cancel = async (repo: RepoAddress, id: number): Promise<void> => {
    // GitHub answers 409 for a run that has ended.
    await this.#client.send(repo, { method: 'POST', path: `/actions/runs/${id}/cancel`, expect: [409] });
  };

  readonly rerun = async (repo: RepoAddress, id: number): Promise<void> => {
    const path = `/actions/runs/${id}/rerun-failed-jobs`;
    const reply = await this.#client.send(repo, { method: 'POST', path, once: true });
    if (reply.status === 404) throw new InvalidInput(`GitHub has no run ${id} in ${repo.path}, or may not rerun it`);
  };

  async #mayBeOwn({ actor }: WorkflowRun): Promise<boolean> {
    if (!actor) return true;
    // An App's token cannot ask whose it is, but it never acts as a person.
    if (this.#client.app) return actor.type !== 'User';
    return actor.id === ((await this.#accountId()) ?? actor.id);
  }
}
