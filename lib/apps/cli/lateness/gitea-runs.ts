import pMap from 'p-map';
import { NotFound } from '../../../base/errors.ts';
import type { HostRepo } from '../host-access/access.ts';
import type { PersonalClient } from '../host-access/client.ts';
import { MAX_RUNS, startOfCutList, type RunList } from './history.ts';

interface Run {
  id: number;
  /** On Gitea, such as `nightly.yml@refs/heads/main`. */
  path?: string;
  /** On Forgejo, the file's name. */
  workflow_id?: string;
  /** On Forgejo. */
  created?: string;
  /** Gitea 1.25 leaves this out. */
  created_at?: string;
}

/**
 * Gitea and Forgejo list the runs of all a repo's workflows together, newest first, with no filter by time. Gitea
 * shows a scheduled run's `event` as `push`, so only the filter tells them apart.
 */
export async function readGiteaRuns(
  client: PersonalClient,
  repo: HostRepo,
  name: string,
  since: number,
): Promise<RunList> {
  const isOwn = (run: Run): boolean => run.workflow_id === name || run.path?.startsWith(`${name}@`) === true;
  // A new run shifts the pages, so a run may be listed twice.
  const times = new Map<number, number>();
  let isListed = false;
  const path = `${repo.route}/actions/runs?event=schedule`;
  for await (const { items } of client.pages<Run>(path, { field: 'workflow_runs', expect: [404] })) {
    isListed = true;
    // The last run of the page is dated whichever workflow it has, to learn whether the period's start is reached.
    const wanted = items.filter((run) => isOwn(run) || run === items.at(-1));
    const dated = await pMap(wanted, async (run) => ({ run, time: await readCreation(client, repo, run) }), {
      concurrency: 2,
    });
    for (const { run, time } of dated) {
      if (isOwn(run) && time !== undefined && time >= since) times.set(run.id, time);
    }
    if (dated.some(({ time }) => time !== undefined && time < since)) break;
    if (times.size >= MAX_RUNS) return { runs: [...times.values()], cut: startOfCutList([...times.values()]) };
  }
  if (!isListed) throw new NotFound('The host lists no runs. Actions may be off, or its version may be too old.');
  return { runs: [...times.values()] };
}

/** A run's jobs are created with it. Its `started_at` would add the wait for a runner, which is not the cron's fault. */
async function readCreation(client: PersonalClient, repo: HostRepo, run: Run): Promise<number | undefined> {
  const created = run.created ?? run.created_at;
  if (created) return Date.parse(created);
  const found = await client.find<{ jobs: { created_at: string }[] | null }>(
    `${repo.route}/actions/runs/${run.id}/jobs?limit=1`,
  );
  const job = found?.jobs?.[0];
  return job && Date.parse(job.created_at);
}
