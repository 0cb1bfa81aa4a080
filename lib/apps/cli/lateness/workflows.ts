/** Finds the cron entries in a repo's workflow files, on GitHub, Gitea and Forgejo, and since when they have held. */
import { posix } from 'node:path';
import { toIso } from '../../../base/clock.ts';
import { parseCron, type Cron } from '../../../formats/cron/cron.ts';
import { readSchedules } from '../../../formats/workflow/checks/schedules.ts';
import { Report } from '../../../formats/workflow/problems.ts';
import { readYamlFile } from '../../../formats/workflow/yaml-file.ts';
import type { HostAccess, HostFile, HostRepo } from '../host-access/access.ts';
import { readGiteaRuns } from './gitea-runs.ts';
import { readGitHubRuns } from './github-runs.ts';
import type { FindCrons, History, Start } from './history.ts';

interface Commit {
  commit: { committer: { date: string } | null };
  parents: { sha: string }[];
}

interface WorkflowRecord {
  state: string;
  created_at: string;
  updated_at: string;
}

/** How many earlier versions of a file are read in search of a change to its entries. */
const MAX_VERSIONS = 20;

export const findWorkflowCrons: FindCrons = async (access, repo, warn) => {
  const found = [];
  for (const file of await access.readWorkflows(repo)) {
    const { crons, problem } = readCrons(file);
    if (problem) warn(`${file.path}:${problem}`);
    if (crons.length === 0) continue;
    found.push({
      repo: repo.path,
      workflow: file.path,
      readHistory: (since: number) => readHistory(access, repo, file.path, crons, since),
    });
  }
  return found;
};

/** Only `on.schedule` is checked, because the host may run a workflow that Belfry could not. */
function readCrons({ bytes }: HostFile): { crons: Cron[]; problem: string | undefined } {
  const report = new Report();
  const crons = readSchedules(readYamlFile(bytes, report), report).map((it) => parseCron(it.entry, it));
  const [error] = report.errors.list();
  return { crons, problem: error && `${error.line}:${error.column}: ${error.message}` };
}

async function readHistory(
  access: HostAccess,
  repo: HostRepo,
  path: string,
  crons: Cron[],
  since: number,
): Promise<History> {
  const { client } = access;
  const name = posix.basename(path);
  // Forgejo has no such route.
  const record = await client.find<WorkflowRecord>(`${repo.route}/actions/workflows/${encodeURIComponent(name)}`);
  const change = await findLastChange(access, repo, path, crons, since);
  const readRuns = client.type === 'github' ? readGitHubRuns : readGiteaRuns;
  const { runs, cut } = await readRuns(client, repo, name, Math.max(since, change?.time ?? since));
  const history: History = {
    crons,
    runs,
    starts: [change, cut].filter((start) => start !== undefined),
    isDisabled: record !== undefined && record.state !== 'active',
    notes: [],
  };
  // Gitea fills the record's dates from a commit, so only GitHub's say anything about the workflow.
  if (record && client.type === 'github') {
    history.starts.push({ time: Date.parse(record.created_at), cause: 'added' });
    if (record.updated_at !== record.created_at) history.maybeEnabledAt = Date.parse(record.updated_at);
  }
  return history;
}

/** Finds the last commit since `since` that added the file or changed its entries. */
async function findLastChange(
  access: HostAccess,
  repo: HostRepo,
  path: string,
  crons: Cron[],
  since: number,
): Promise<Start | undefined> {
  const query = new URLSearchParams({ sha: repo.defaultBranch, path, since: toIso(since) });
  let versions = 0;
  for await (const { items } of access.client.pages<Commit>(`${repo.route}/commits?${query.toString()}`, {
    expect: [404],
  })) {
    for (const { commit, parents } of items) {
      const time = Date.parse(commit.committer?.date ?? '');
      if (Number.isNaN(time)) continue;
      // An older Gitea or Forgejo ignores `since`.
      if (time < since) return undefined;
      if (++versions > MAX_VERSIONS) return { time, cause: 'many-edits' };
      const before = parents[0] && (await access.readFile(repo, path, parents[0].sha));
      if (!before) return { time, cause: 'added' };
      if (spell(readCrons(before).crons) !== spell(crons)) return { time, cause: 'changed' };
    }
  }
  return undefined;
}

function spell(crons: Cron[]): string {
  return crons
    .map(({ timezone, entry }) => `${timezone} ${entry}`)
    .sort()
    .join('\n');
}
