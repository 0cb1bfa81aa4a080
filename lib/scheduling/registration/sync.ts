import { MINUTE, SECOND } from '../../base/clock.ts';
import { LimitReached, NotFound, Unavailable, UserError } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import { triggerEvents } from '../../formats/workflow/triggers.ts';
import type { Context } from '../../platform/context.ts';
import type { RepoFacts } from '../../platform/host.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { keepsBranch } from '../../tenants/repos/default-branch.ts';
import { resolveBranch } from '../../tenants/repos/refs.ts';
import { fullName, NAME_PATTERN, type FileProblem, type Repo } from '../../tenants/repos/repo.ts';
import { claimRepoName, saveRepo } from '../../tenants/repos/store.ts';
import { readWorkflowFiles } from '../../tenants/repos/workflow-files.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { listRepoSchedules, removeSchedule } from '../schedules/store.ts';
import { releaseSyncLease, takeSyncLease, waitForSyncLease } from './lease.ts';
import { reconcile } from './reconcile.ts';
import { addSchedule, saveSchedule } from './save-schedule.ts';

export interface SyncCause {
  actor: string;
  /** Somebody asked for it: it waits for a sync under way, and reads the files even if the head has not moved. */
  thorough?: boolean;
  /** Belfry's address, as the request or the webhook reached it. */
  serverUrl?: string;
}

/** Plain git has no webhooks, and asking it costs nothing. */
const POLL_INTERVAL = MINUTE - 5 * SECOND;
/** The repo's item is read at each fire, so it stays small. `belfry check` lists them all. */
const MAX_PROBLEMS = 12;

/**
 * Brings a repo and its file-declared schedules in line with what its host says now. No webhook's word is taken, so
 * their order does not matter.
 *
 * Schedules change only after everything has been read. A fault is shown on the repo, and thrown if it may pass.
 */
export async function syncRepo(context: Context, known: Repo, cause: SyncCause): Promise<Repo> {
  // The sync under way may have read the head before the change that this one is for, so it cannot stand in for it.
  const leased = await (cause.thorough ? waitForSyncLease : takeSyncLease)(context, known);
  if (leased) return syncLeased(context, leased, cause);
  // A worker's message comes back by itself, but nothing would repeat a request.
  if (cause.thorough) await queueSync(context, known);
  throw new Unavailable(`another sync of ${fullName(known)} is still running; this one will follow it`);
}

async function syncLeased(context: Context, repo: Repo, cause: SyncCause): Promise<Repo> {
  const { clock, settings } = context;
  let details = repo.details;
  const release = (result: Partial<Repo>): Promise<Repo> => {
    const next = deadlineFields(
      repo.id,
      clock.now() + (repo.host === 'git' ? POLL_INTERVAL : settings.reconcileInterval),
    );
    const serverUrl = cause.serverUrl ?? repo.serverUrl;
    return releaseSyncLease(context, repo, { ...result, ...next, details, serverUrl });
  };
  try {
    const facts = await describeIfUseful(context, repo, cause);
    if (facts) details = facts.details;
    const registered = await register(context, facts ? await follow(context, repo, facts) : repo, cause);
    return await release({ ...registered, syncError: undefined, syncedAt: clock.now() });
  } catch (error) {
    const readable = error instanceof UserError || error instanceof Unavailable;
    const syncError = readable ? error.message : "an internal fault; see the server's log";
    const released = await release({ syncError, ...(error instanceof NotFound && { state: 'gone' }) });
    if (!(error instanceof UserError)) throw error;
    if (syncError !== repo.syncError) context.log.warn('repo not synced', { repo: fullName(repo), reason: syncError });
    return released;
  }
}

/** All that plain git can tell is its default branch, so a poll does not ask about a repo that keeps its own. */
async function describeIfUseful(context: Context, repo: Repo, { thorough }: SyncCause): Promise<RepoFacts | undefined> {
  const host = await loadHost(context, repo);
  const isSettled = repo.state === 'ok' && !repo.isEmpty && keepsBranch(context, repo);
  if (!host.api && !thorough && isSettled) return undefined;
  return host.describe(repo);
}

/** Follows a rename, a new default branch and archiving. */
async function follow(context: Context, repo: Repo, facts: RepoFacts): Promise<Repo> {
  const { path, link, cloneUrl, defaultBranch, archived, isEmpty } = facts;
  const now: Partial<Repo> = { path, link, cloneUrl, state: archived ? 'archived' : 'ok' };
  const [org = '', name = '', ...deeper] = path.split('/');
  const renamed =
    path !== repo.path &&
    repo.path.toLowerCase() === fullName(repo).toLowerCase() &&
    deeper.length === 0 &&
    [org, name].every((part) => NAME_PATTERN.test(part)) &&
    (await claimRepoName(context, repo, { org, name }));
  if (renamed) Object.assign(now, { org, name });
  // An empty repo's default branch is a guess, which must not replace the branch of one that has had commits.
  if (!isEmpty) {
    now.isEmpty = undefined;
    if (defaultBranch !== repo.branch && (await followsDefault(context, repo))) {
      now.branch = defaultBranch;
      context.log.info('default branch changed', { repo: fullName(repo), from: repo.branch, to: defaultBranch });
    }
  }
  const changed = Object.entries(now).some(([key, value]) => repo[key as keyof Repo] !== value);
  return changed ? saveRepo(context, repo, now) : repo;
}

async function followsDefault(context: Context, repo: Repo): Promise<boolean> {
  if (!keepsBranch(context, repo)) return true;
  if (!repo.isEmpty || repo.branchIsPinned) return false;
  // A working copy was added before its first commit, which may have gone to a branch of another name.
  const host = await loadHost(context, repo);
  return (await host.resolve(repo, `refs/heads/${repo.branch}`)) === undefined;
}

/**
 * Undefined for a repo that awaits its first push. Any other missing branch is an error, so that a host which has lost
 * a repo's content for a while takes no schedule with it.
 */
async function headUnlessNew(context: Context, repo: Repo): Promise<string | undefined> {
  const host = await loadHost(context, repo);
  const commit = await host.resolve(repo, `refs/heads/${repo.branch}`);
  if (commit) return commit;
  if ((await host.isEmpty?.(repo)) && (await declaredSchedules(context, repo)).length === 0) return undefined;
  // This throws, unless the first push has just arrived.
  return (await resolveBranch(context, repo, repo.branch)).commit;
}

async function declaredSchedules(context: Context, repo: Repo): Promise<Schedule[]> {
  return (await listRepoSchedules(context, repo)).filter(({ source }) => source === 'workflow');
}

async function register(context: Context, repo: Repo, { actor, thorough }: SyncCause): Promise<Partial<Repo>> {
  const commit = repo.runWorkflows ? await headUnlessNew(context, repo) : '';
  if (commit === undefined) return { syncedCommit: undefined, problems: [], followsRuns: false };
  if (commit === repo.syncedCommit && !thorough && repo.syncError === undefined) return {};
  const files = commit ? await readWorkflowFiles(context, repo, commit) : [];
  const declared = await declaredSchedules(context, repo);
  const { add, retime, remove, problems } = reconcile(files, declared, context.settings.workflowMinInterval);

  // If this dies half way, the next sync must not take the old commit as done, even if the branch is back at it.
  if (add.length + retime.length + remove.length > 0) await saveRepo(context, repo, { syncedCommit: undefined });
  for (const schedule of remove) await removeSchedule(context, schedule);
  for (const { schedule, ...timing } of retime) await saveSchedule(context, repo, schedule, timing, actor);
  const found = problems.length;
  for (const { line, column, ...schedule } of add) {
    await addSchedule(context, repo, { ...schedule, source: 'workflow' }, actor).catch((error: unknown) => {
      if (!(error instanceof LimitReached)) throw error;
      problems.push({ file: schedule.workflow, line, column, severity: 'error', message: error.message });
    });
  }
  return {
    // What the limit refused is tried again by the next reconcile.
    syncedCommit: problems.length > found ? undefined : commit,
    problems: worstOf(problems),
    followsRuns: files.some(({ workflow }) => workflow && triggerEvents(workflow).includes('workflow_run')),
  };
}

/** Errors before warnings, and each file's first before any file's second. */
function worstOf(problems: FileProblem[]): FileProblem[] {
  const ranked = [...Map.groupBy(problems, ({ file }) => file).values()].flatMap((ofFile) =>
    ofFile.map((problem, index) => ({ problem, rank: index + (problem.severity === 'error' ? 0 : problems.length) })),
  );
  return ranked
    .sort((one, other) => one.rank - other.rank)
    .slice(0, MAX_PROBLEMS)
    .map(({ problem }) => ({ ...problem, message: truncate(problem.message, 300) }));
}

/** For a request that has changed a repo and must not fail over its host. What is left, the event worker does. */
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

function queueSync({ queues }: Context, repo: Repo): Promise<void> {
  return queues.send('events', { kind: 'sync', repoId: repo.id });
}
