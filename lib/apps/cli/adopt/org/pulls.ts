/** Switches a repo on GitHub, Gitea or Forgejo, by a pull request of one commit. */
import { createHash } from 'node:crypto';
import { Forbidden } from '../../../../base/errors.ts';
import { adopt, undoAdoption } from '../../../../formats/adopt/adopt.ts';
import type { Adoption, FileChange } from '../../../../formats/adopt/model.ts';
import type { HostFile, HostRepo } from '../../host-access/access.ts';
import type { PersonalClient } from '../../host-access/client.ts';
import { checkAdoption, Refusal, whyWorkflowRefused } from '../readiness.ts';
import { commitToNewBranch } from './commit.ts';
import type { OrgTask, RepoOutcome } from './outcome.ts';
import { adoptionText, undoText, type PullText } from './pull-text.ts';
import { findHead, listDisabledWorkflows, readLocalActions, readScheduleFiles } from './read-repo.ts';

interface Pull {
  number: number;
  html_url: string;
  head: { ref: string; repo: { id: number } | null };
}

interface Proposal {
  prefix: string;
  parent: string;
  files: HostFile[];
  changes: FileChange[];
  text: PullText;
}

const ADOPT_BRANCH = 'belfry-adopt-';
const UNDO_BRANCH = 'belfry-undo-';

export async function proposeAdoption(task: OrgTask, repo: HostRepo, outcome: RepoOutcome): Promise<void> {
  const { access, server } = task;
  const { client } = access;
  const parent = await findHead(client, repo, repo.defaultBranch);
  if (!parent) return;
  const files = await readScheduleFiles(access, repo, parent);
  const hostType = client.type === 'gitlab' ? undefined : client.type;
  // Most repos have nothing to move, and a first pass saves them the requests below.
  const firstPass = adopt(byPath(files), { hostType });
  outcome.left = firstPass.left;
  if (firstPass.changes.length === 0) return;

  const readiness = await server.requireReady(server.at(repo.link));
  if (readiness.repo.branch !== repo.defaultBranch) {
    throw new Refusal(`Belfry reads the branch ${readiness.repo.branch}, but the default is ${repo.defaultBranch}`);
  }
  const disabled = await listDisabledWorkflows(client, repo);
  files.push(...(await readLocalActions(access, repo, parent, files)));
  const adoption = adopt(byPath(files), {
    hostType,
    refuse: (adopted) =>
      disabled.includes(adopted.workflow)
        ? 'It is disabled on the host, which would refuse each start.'
        : whyWorkflowRefused(adopted, readiness),
  });
  checkAdoption(adoption, readiness);
  record(outcome, adoption);
  const { changes } = adoption;
  await propose(task, repo, { prefix: ADOPT_BRANCH, parent, files, changes, text: adoptionText(adoption) }, outcome);
}

/** Closes an adoption that has not been merged, and proposes to reverse one that has. */
export async function proposeUndo(task: OrgTask, repo: HostRepo, outcome: RepoOutcome): Promise<void> {
  const { access, dryRun } = task;
  const parent = await findHead(access.client, repo, repo.defaultBranch);
  const files = parent ? await readScheduleFiles(access, repo, parent) : [];
  if (!parent || files.length === 0) return;

  const unmerged = findOwnPull((await listOpenPulls(access.client, repo)) ?? [], repo, ADOPT_BRANCH);
  if (unmerged) {
    const path = `${repo.route}/pulls/${unmerged.number}`;
    if (!dryRun) await access.client.send({ method: 'PATCH', path, json: { state: 'closed' } });
    outcome.status = dryRun ? 'planned' : 'closed';
    outcome.pullRequest = unmerged.html_url;
  }
  const undone = undoAdoption(byPath(files));
  record(outcome, undone);
  const { changes } = undone;
  await propose(task, repo, { prefix: UNDO_BRANCH, parent, files, changes, text: undoText(undone) }, outcome);
}

/** Does only what an earlier try has not, and never writes to a branch that exists: a maintainer may have added to it. */
async function propose(task: OrgTask, repo: HostRepo, proposal: Proposal, outcome: RepoOutcome): Promise<void> {
  const { client } = task.access;
  const { prefix, parent, files, changes, text } = proposal;
  if (changes.length === 0) return;
  const pulls = await listOpenPulls(client, repo);
  if (!pulls) throw new Refusal('it takes no pull requests; run "belfry adopt" in a clone');
  const open = findOwnPull(pulls, repo, prefix);
  outcome.pullRequest = open?.html_url;
  if (open || task.dryRun) {
    outcome.status = open ? 'open' : 'planned';
    return;
  }

  const branch = prefix + fingerprint(proposal);
  if (!(await findHead(client, repo, branch))) {
    const commit = { branch, parent, files, changes, message: text.commitMessage };
    await commitToNewBranch(client, repo, commit).catch((error: unknown) => {
      throw explainRefusedCommit(client, error);
    });
  }
  const request = { title: text.title, body: text.body, head: branch, base: repo.defaultBranch };
  outcome.pullRequest = (await client.call<Pull>('POST', `${repo.route}/pulls`, request)).html_url;
  outcome.status = 'opened';
}

/** Returns undefined for a repo that takes no pull requests, such as a mirror. */
function listOpenPulls(client: PersonalClient, repo: HostRepo): Promise<Pull[] | undefined> {
  return client.list<Pull>(`${repo.route}/pulls?state=open`, { expect: [404] });
}

/** Anybody can open a pull request from a branch of this name in a fork, so only the repo's own branches count. */
function findOwnPull(pulls: Pull[], repo: HostRepo, prefix: string): Pull | undefined {
  return pulls.find(({ head }) => head.ref.startsWith(prefix) && String(head.repo?.id) === repo.externalId);
}

/** The same edits of the same commit get the same branch, so a repeat finds the one that a failed try left. */
function fingerprint({ parent, changes }: Proposal): string {
  const hash = createHash('sha256').update(parent);
  for (const { path, after } of changes) hash.update(path).update(after ?? '');
  return hash.digest('hex').slice(0, 10);
}

/** GitHub answers 404 to a token that may write code but not workflows. */
function explainRefusedCommit(client: PersonalClient, error: unknown): unknown {
  if (!(error instanceof Error) || !/ answered 40[34]/.test(error.message)) return error;
  const right = client.type === 'github' ? "the repo's contents and workflows" : 'to the repo';
  return new Forbidden(`your token must be able to write ${right}: ${error.message}`, { cause: error });
}

function byPath(files: HostFile[]): Map<string, Uint8Array> {
  return new Map(files.map(({ path, bytes }) => [path, bytes]));
}

function record(outcome: RepoOutcome, { adopted, left, changes }: Adoption): void {
  Object.assign(outcome, { adopted, left, changes });
}
