import { MINUTE, SECOND } from '../../base/clock.ts';
import { LimitReached, NotFound, Unavailable, UserError } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import { SCHEDULES_FILE } from '../../formats/schedules-file/format.ts';
import { triggerEvents } from '../../formats/workflow/triggers.ts';
import type { Context } from '../../platform/context.ts';
import type { RepoFacts } from '../../platform/host.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { keepsBranch } from '../../tenants/repos/default-branch.ts';
import { resolveBranch } from '../../tenants/repos/refs.ts';
import { fullName, NAME_PATTERN, type FileProblem, type Repo } from '../../tenants/repos/repo.ts';
import { NO_SCHEDULES_FILE, readSchedulesFile } from '../../tenants/repos/schedules-file.ts';
import { claimRepoName, saveRepo, type RepoName } from '../../tenants/repos/store.ts';
import { readWorkflowFiles } from '../../tenants/repos/workflow-files.ts';
import { listRepoSchedules, removeSchedule } from '../schedules/store.ts';
import { releaseSyncLease, takeSyncLease, waitForSyncLease } from './lease.ts';
import { findCalendarProblems } from './file-calendars.ts';
import { lastCurrentAt } from './merge-gap.ts';
import { reconcile, type Reconciliation } from './reconcile.ts';
import { addSchedule, saveSchedule } from './save-schedule.ts';
import { applySchedulesFile, moveBackToWorkflows, planSchedulesFile } from './sync-file.ts';

export interface SyncCause {
  actor: string;
  /**
   * Set when a user asked for the sync. It then waits for a running sync, and reads the files even at the same commit.
   */
  thorough?: boolean;
  /** Belfry's address, as the request or the webhook reached it. */
  serverUrl?: string;
}

/** Plain git has no webhooks and no rate limit, so it is polled at every tick. */
const POLL_INTERVAL = MINUTE - 5 * SECOND;
/** The repo's item is read at each fire, so it has to stay small. `belfry check` lists all the problems. */
const MAX_PROBLEMS = 12;

/**
 * Updates a repo, and the schedules that its files declare, from what its git host says now. Nothing is taken from a
 * webhook's payload, so the order of webhooks does not matter.
 *
 * Schedules change only after everything has been read. An error is stored on the repo, and is also thrown if it may be
 * transient.
 */
export async function syncRepo(context: Context, known: Repo, cause: SyncCause): Promise<Repo> {
  // A running sync cannot replace this one: it may have read the branch before the change that this one is for.
  const leased = cause.thorough ? await waitForSyncLease(context, known) : await takeSyncLease(context, known);
  if (leased) return syncLeased(context, leased, cause);
  // The queue redelivers a worker's message, but nothing would repeat a user's request, so queue a sync for it.
  if (cause.thorough) await queueSync(context, known);
  throw new Unavailable(`another sync of ${fullName(known)} is still running; this one will follow it`);
}

async function syncLeased(context: Context, repo: Repo, cause: SyncCause): Promise<Repo> {
  // The host's details are saved even if a later step fails.
  let details = repo.details;
  try {
    const facts = await describeIfUseful(context, repo, cause);
    if (facts) details = facts.details;
    const current = facts ? await applyHostFacts(context, repo, facts) : repo;
    const result = await syncSchedules(context, current, cause);
    const syncedAt = context.clock.now();
    return await finishSync(context, repo, cause, { ...result, syncError: undefined, syncedAt, details });
  } catch (error) {
    const isReadable = error instanceof UserError || error instanceof Unavailable;
    const syncError = isReadable ? error.message : "an internal fault; see the server's log";
    const result: Partial<Repo> = { syncError, details };
    if (error instanceof NotFound) result.state = 'gone';
    const released = await finishSync(context, repo, cause, result);
    if (!(error instanceof UserError)) throw error;
    if (syncError !== repo.syncError) context.log.warn('repo not synced', { repo: fullName(repo), reason: syncError });
    return released;
  }
}

/** Saves the result, sets the deadline of the next periodic sync, and releases the lease. */
function finishSync(context: Context, repo: Repo, cause: SyncCause, result: Partial<Repo>): Promise<Repo> {
  const interval = repo.host === 'git' ? POLL_INTERVAL : context.settings.reconcileInterval;
  const next = deadlineFields(repo.id, context.clock.now() + interval);
  return releaseSyncLease(context, repo, { ...result, ...next, serverUrl: cause.serverUrl ?? repo.serverUrl });
}

/**
 * Asks the git host about the repo. Plain git can only tell its default branch, so a poll skips the question for a repo
 * that does not follow the default branch.
 */
async function describeIfUseful(context: Context, repo: Repo, { thorough }: SyncCause): Promise<RepoFacts | undefined> {
  const host = await loadHost(context, repo);
  const isSettled = repo.state === 'ok' && !repo.isEmpty && keepsBranch(context, repo);
  if (!host.api && !thorough && isSettled) return undefined;
  return host.describe(repo);
}

/** Follows a rename, a new default branch and archiving. */
async function applyHostFacts(context: Context, repo: Repo, facts: RepoFacts): Promise<Repo> {
  const { path, link, cloneUrl, defaultBranch, archived, isEmpty } = facts;
  const newName = await claimNewName(context, repo, path);
  const changes: Partial<Repo> = { path, link, cloneUrl, state: archived ? 'archived' : 'ok', ...newName };
  // An empty repo's default branch is a guess, which must not replace the branch of one that has had commits.
  if (!isEmpty) {
    changes.isEmpty = undefined;
    if (defaultBranch !== repo.branch && (await followsDefault(context, repo))) {
      changes.branch = defaultBranch;
      context.log.info('default branch changed', { repo: fullName(repo), from: repo.branch, to: defaultBranch });
    }
  }
  const changed = Object.entries(changes).some(([key, value]) => repo[key as keyof Repo] !== value);
  return changed ? saveRepo(context, repo, changes) : repo;
}

/**
 * A repo that was named after its path on the git host follows a rename there, if the new path is a valid name and is
 * free. Returns the new name, or undefined if the repo keeps its old one.
 */
async function claimNewName(context: Context, repo: Repo, path: string): Promise<RepoName | undefined> {
  if (path === repo.path || repo.path.toLowerCase() !== fullName(repo).toLowerCase()) return undefined;
  const [org = '', name = '', ...deeper] = path.split('/');
  if (deeper.length > 0 || !NAME_PATTERN.test(org) || !NAME_PATTERN.test(name)) return undefined;
  const isClaimed = await claimRepoName(context, repo, { org, name });
  return isClaimed ? { org, name } : undefined;
}

async function followsDefault(context: Context, repo: Repo): Promise<boolean> {
  if (!keepsBranch(context, repo)) return true;
  if (!repo.isEmpty || repo.branchIsPinned) return false;
  // A working copy was added before its first commit, which may have gone to a branch of another name.
  const host = await loadHost(context, repo);
  return (await host.resolve(repo, `refs/heads/${repo.branch}`)) === undefined;
}

/**
 * Returns the commit at the head of the repo's branch, or an empty string if the repo awaits its first push or has no
 * files that matter. Any other missing branch is an error, so that schedules are not removed when a git host loses a
 * repo's content for a while.
 */
async function resolveHeadUnlessEmpty(context: Context, repo: Repo): Promise<string> {
  const host = await loadHost(context, repo);
  const commit = await host.resolve(repo, `refs/heads/${repo.branch}`);
  if (commit) return commit;
  const declared = (await listRepoSchedules(context, repo)).filter(({ source }) => source !== 'api');
  if (!repo.runWorkflows && declared.every(({ source }) => source !== 'file')) return '';
  if (declared.length === 0 && (await host.isEmpty?.(repo))) return '';
  // This throws, unless the first push has just arrived.
  return (await resolveBranch(context, repo, repo.branch)).commit;
}

/** Adds, changes and removes the schedules that the repo's files declare. Returns the attributes to save on the repo. */
async function syncSchedules(context: Context, repo: Repo, { actor, thorough }: SyncCause): Promise<Partial<Repo>> {
  const startedAt = context.clock.now();
  const head = await resolveHeadUnlessEmpty(context, repo);
  // A repo that does not run its workflow files is treated as having none, which removes their schedules.
  const syncedCommit = repo.runWorkflows ? head || undefined : '';
  // Slots that pass while the file has an error are recorded once it is mended, so the time stands still until then.
  const currentAt = (problems: FileProblem[] = []): number =>
    problems.some(({ file, severity }) => file === SCHEDULES_FILE && severity === 'error')
      ? lastCurrentAt(repo)
      : startedAt;
  const isSynced = syncedCommit === repo.syncedCommit && head === repo.schedulesFile?.commit;
  if (isSynced && !thorough && repo.syncError === undefined) {
    return { schedulesFile: { commit: head, currentAt: currentAt(repo.problems) } };
  }

  const file = head ? await readSchedulesFile(context, repo, head) : NO_SCHEDULES_FILE;
  const workflows = syncedCommit ? await readWorkflowFiles(context, repo, syncedCommit) : [];
  const stored = await listRepoSchedules(context, repo);
  const filePlan = planSchedulesFile(repo, file, workflows, stored);
  const ofWorkflows = stored.filter((each) => each.source === 'workflow' && !filePlan.claimed.has(each));
  const plan = reconcile(workflows, ofWorkflows, context.settings.workflowMinInterval);

  // If this dies half way, the next sync must not take the old commit as done, even if the branch is back at it.
  const changes = [plan.add, plan.retime, plan.remove, filePlan.add, filePlan.keep, filePlan.remove];
  if (changes.flat().length > 0) await saveRepo(context, repo, { syncedCommit: undefined });
  const rest = await moveBackToWorkflows(context, repo, plan.add, filePlan.remove, actor);
  for (const schedule of [...plan.remove, ...rest.remove]) await removeSchedule(context, schedule);
  for (const { schedule, ...timing } of plan.retime) await saveSchedule(context, repo, schedule, timing, actor);
  const refusedInFile = [
    ...(await applySchedulesFile(context, repo, head, filePlan, actor)),
    ...(await findCalendarProblems(context, repo, file.schedules)),
  ];
  const refusedInWorkflows = await addFromWorkflows(context, repo, rest.add, actor);

  const problems = worstProblems([...refusedInFile, ...filePlan.problems, ...plan.problems, ...refusedInWorkflows]);
  // Without a synced commit, the next sync tries again to add the schedules that were refused.
  const isFileApplied = !filePlan.isIncomplete && refusedInFile.length === 0;
  return {
    syncedCommit: refusedInWorkflows.length === 0 ? syncedCommit : undefined,
    schedulesFile: { commit: isFileApplied ? head : undefined, currentAt: currentAt(problems) },
    problems,
    followsRuns: workflows.some(({ workflow }) => workflow && triggerEvents(workflow).includes('workflow_run')),
  };
}

/** Returns a problem for each schedule that the repo's limit refuses. */
async function addFromWorkflows(
  context: Context,
  repo: Repo,
  add: Reconciliation['add'],
  actor: string,
): Promise<FileProblem[]> {
  const problems: FileProblem[] = [];
  for (const { line, column, ...schedule } of add) {
    try {
      await addSchedule(context, repo, { ...schedule, source: 'workflow' }, actor);
    } catch (error) {
      if (!(error instanceof LimitReached)) throw error;
      problems.push({ file: schedule.workflow, line, column, severity: 'error', message: error.message });
    }
  }
  return problems;
}

/** Picks the problems to store: errors before warnings, and each file's first problem before any file's second. */
function worstProblems(problems: FileProblem[]): FileProblem[] {
  const ranked = [...Map.groupBy(problems, ({ file }) => file).values()].flatMap((ofFile) =>
    ofFile.map((problem, index) => ({ problem, rank: index + (problem.severity === 'error' ? 0 : problems.length) })),
  );
  return ranked
    .sort((one, other) => one.rank - other.rank)
    .slice(0, MAX_PROBLEMS)
    .map(({ problem }) => ({ ...problem, message: truncate(problem.message, 300) }));
}

/**
 * Syncs a repo that a request has just changed. The request must not fail because the git host is unavailable or
 * another sync is running, so in those cases the sync is queued for the event worker.
 */
export async function syncOrDefer(context: Context, repo: Repo, actor: string, serverUrl?: string): Promise<Repo> {
  try {
    const leased = await waitForSyncLease(context, repo);
    if (leased) return await syncLeased(context, leased, { actor, thorough: true, serverUrl });
  } catch (error) {
    if (!(error instanceof Unavailable)) throw error;
  }
  await queueSync(context, repo);
  return (await context.table.get<Repo>(repo)) ?? repo;
}

/** Queues a sync if a schedule of the schedules file is waiting for a name, a seat or a calendar. */
export async function retrySchedulesFile(context: Context, repo: Repo): Promise<void> {
  if (repo.schedulesFile && repo.schedulesFile.commit === undefined) await queueSync(context, repo);
}

function queueSync({ queues }: Context, repo: Repo): Promise<void> {
  return queues.send('events', { kind: 'sync', repoId: repo.id });
}
