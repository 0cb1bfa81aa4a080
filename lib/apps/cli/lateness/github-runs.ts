import { toIso } from '../../../base/clock.ts';
import { NotFound } from '../../../base/errors.ts';
import type { HostRepo } from '../host-access/access.ts';
import type { PersonalClient } from '../host-access/client.ts';
import { MAX_RUNS, startOfCutList, type RunList } from './history.ts';

interface Run {
  id: number;
  created_at: string;
}

/** GitHub gives no more than this for one filtered query, newest first, however many runs match. */
const RESULTS_PER_QUERY = 1000;

/** A query that reaches GitHub's limit is followed by one that ends where its results did. */
export async function readGitHubRuns(
  client: PersonalClient,
  repo: HostRepo,
  name: string,
  since: number,
): Promise<RunList> {
  // Queries overlap by a second, and a new run shifts the pages, so a run may be listed twice.
  const times = new Map<number, number>();
  let created = `>=${toIso(since)}`;
  for (;;) {
    const known = times.size;
    const found = await query(client, repo, name, created);
    for (const run of found) times.set(run.id, Date.parse(run.created_at));
    const runs = [...times.values()];
    if (found.length < RESULTS_PER_QUERY) return { runs };
    const cut = startOfCutList(runs);
    if (times.size === known || times.size >= MAX_RUNS) return { runs, cut };
    created = `${toIso(since)}..${toIso(cut.time)}`;
  }
}

async function query(client: PersonalClient, repo: HostRepo, name: string, created: string): Promise<Run[]> {
  const filter = new URLSearchParams({ event: 'schedule', created, exclude_pull_requests: 'true' });
  const path = `${repo.route}/actions/workflows/${encodeURIComponent(name)}/runs?${filter.toString()}`;
  let runs: Run[] | undefined;
  for await (const { items } of client.pages<Run>(path, { field: 'workflow_runs', expect: [404] })) {
    (runs ??= []).push(...items);
    if (runs.length >= RESULTS_PER_QUERY) break;
  }
  if (!runs) throw new NotFound('GitHub does not know this workflow. Actions may be off, as they are in a new fork.');
  return runs;
}
