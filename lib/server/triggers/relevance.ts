/** Pure rules for whether a git host's event calls for a sync of its repo, for runs, or for nothing. */
import type { HostEvent, ShownRepo } from '../../tenants/hosts/events.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { whyNoRunsFromFiles } from '../../tenants/repos/runnable.ts';

const SKIP_MARK = /\[(skip ci|ci skip|no ci|skip actions|actions skip)\]/i;

/** Whether the repo as a webhook describes it differs from the repo as the last sync stored it. */
export function showsChange(repo: Repo, shown: ShownRepo): boolean {
  const differs = (now: unknown, stored: unknown): boolean =>
    now !== undefined && stored !== undefined && now !== stored;
  return (
    repo.state === 'gone' ||
    shown.path !== repo.path ||
    differs(shown.defaultBranch, repo.branchIsPinned ? repo.details?.default_branch : repo.branch) ||
    differs(shown.archived, repo.state === 'archived') ||
    differs(shown.private, repo.details?.private)
  );
}

export function needsSync(repo: Repo, event: HostEvent): boolean {
  if (event.kind === 'repo' || showsChange(repo, event.repo) || repo.state !== 'ok') return true;
  // A repo that has never been read may have been empty, and takes its default branch from the first push.
  return event.kind === 'push' && (event.ref === `refs/heads/${repo.branch}` || repo.syncedCommit === undefined);
}

export function whyNoRuns(repo: Repo, event: HostEvent): string | undefined {
  if (event.kind === 'push' && event.after === undefined) return 'the ref was deleted';
  if (event.kind === 'push' && SKIP_MARK.test(event.message)) return 'the commit message asks to skip CI';
  if (event.kind === 'pull_request' && event.fromFork && !repo.forkPullRequests) {
    return 'the pull request is from a fork, and the repo has not turned fork_pull_requests on';
  }
  return whyNoRunsFromFiles(repo);
}

/** Why the event need not be queued at all, or undefined if it must be. */
export function whyIgnored(repo: Repo, event: HostEvent): string | undefined {
  return event.kind === 'build' || needsSync(repo, event) ? undefined : whyNoRuns(repo, event);
}
