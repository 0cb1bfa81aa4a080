/** `belfry adopt --org`: switches every repo of an org, with the person's own token for the host. */
import { errorMessage, Unavailable, UserError } from '../../../../base/errors.ts';
import { unifiedDiff } from '../../../../formats/adopt/diff.ts';
import { Client } from '../../client.ts';
import type { HostRepo } from '../../host-access/access.ts';
import type { HostAccessFlags } from '../../host-access/flags.ts';
import { openHostAccess } from '../../host-access/open.ts';
import type { Io } from '../../io.ts';
import { count, print, type JsonFlag } from '../../output.ts';
import { Refusal, ServerRepos } from '../readiness.ts';
import type { OrgTask, RepoOutcome } from './outcome.ts';
import { proposeAdoption, proposeUndo } from './pulls.ts';
import { handBack, takeOver } from './takeover.ts';

export interface OrgFlags extends HostAccessFlags, JsonFlag {
  dryRun?: boolean;
  undo?: boolean;
}

type Step = (task: OrgTask, repo: HostRepo, outcome: RepoOutcome) => Promise<void>;

const STATUS_WORDS: Record<RepoOutcome['status'], string> = {
  unchanged: 'unchanged',
  planned: 'would change',
  opened: 'opened',
  open: 'already open',
  closed: 'closed',
  switched: 'switched',
  refused: 'refused',
  failed: 'failed',
};

export async function adoptOrg(io: Io, org: string, flags: OrgFlags): Promise<void> {
  const client = new Client(io);
  const access = await openHostAccess(io, flags);
  const task = { io, access, server: await ServerRepos.load(client), dryRun: flags.dryRun === true };
  const [forth, back] = access.client.type === 'gitlab' ? [takeOver, handBack] : [proposeAdoption, proposeUndo];

  const outcomes: RepoOutcome[] = [];
  // GitHub asks that requests which create something are sent one at a time.
  for (const repo of await access.listRepos(org)) {
    if (repo.archived) continue;
    const outcome = await switchRepo(task, repo, flags.undo ? back : forth);
    outcomes.push(outcome);
    if (!flags.json) print(io, {}, undefined, () => describeRepo(outcome));
  }
  print(io, flags, { repos: outcomes.map(toJson) }, () => summarize(outcomes, task.dryRun));

  const unfinished = outcomes.filter(({ status }) => status === 'refused' || status === 'failed');
  if (unfinished.length > 0) {
    throw new UserError(`${count(unfinished, 'repo')} could not be switched. Fix the cause, and repeat this command.`);
  }
}

async function switchRepo(task: OrgTask, repo: HostRepo, step: Step): Promise<RepoOutcome> {
  const outcome: RepoOutcome = { repo: repo.path, status: 'unchanged', reason: '', adopted: [], left: [], changes: [] };
  try {
    await step(task, repo, outcome);
    return outcome;
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    const status = error instanceof Refusal ? 'refused' : 'failed';
    return { ...outcome, status, reason: errorMessage(error), adopted: [], changes: [] };
  }
}

function describeRepo({ repo, status, reason, pullRequest, adopted, left, changes }: RepoOutcome): string[] {
  if (status === 'unchanged' && left.length === 0) return [];
  const detail = reason || pullRequest;
  return [
    `${repo}: ${STATUS_WORDS[status]}${detail ? `: ${detail}` : ''}`,
    ...adopted.flatMap(({ workflow, schedules, notes }) => [
      `  ${workflow}: ${schedules.join(', ')}`,
      ...notes.map((note) => `    ${note}`),
    ]),
    ...left.map(({ workflow, reason: why }) => `  ${workflow} is left alone: ${why}`),
    ...(status === 'planned' && changes.length > 0 ? unifiedDiff(changes).split(/\r?\n/) : []),
  ];
}

function summarize(outcomes: RepoOutcome[], dryRun: boolean): string[] {
  const groups = Map.groupBy(outcomes, ({ status }) => status);
  const totals = [...groups].map(([status, { length }]) => `${length} ${STATUS_WORDS[status]}`);
  const lines = [`${count(outcomes, 'repo')}${totals.length > 0 ? `: ${totals.join(', ')}` : ''}.`];
  if (groups.has('opened') || groups.has('open'))
    lines.push('Each repo switches over when its pull request is merged.');
  if (dryRun) lines.push('This was a dry run, and nothing was changed.');
  return lines;
}

function toJson({ repo, status, reason, pullRequest, adopted, left }: RepoOutcome): object {
  return {
    repo,
    status,
    reason,
    pull_request: pullRequest ?? null,
    adopted: adopted.map(({ workflow, schedules, notes }) => ({ workflow, schedules, notes })),
    left,
  };
}
