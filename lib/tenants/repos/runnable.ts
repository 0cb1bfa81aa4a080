/**
 * The one rule for whether a repo may start builds. An inactive or archived repo starts none, whatever the cause.
 * Two further settings each govern only some causes:
 *
 * - The allowlist governs schedules, including their backfills and "run now".
 * - `run_workflows` governs what the repo's workflow files ask for: events, and the schedules that they declare.
 *
 * A repo that is `gone` is not refused here. Belfry may have regained access since, so the host is asked again.
 */
import { Conflict } from '../../base/errors.ts';
import type { Settings } from '../../platform/settings.ts';
import { isAllowed } from './allowlist.ts';
import type { Repo } from './repo.ts';

/** Why the repo may start no build at all, not even by hand. Undefined if it may. */
export function whyNotRunnable({ active, state }: Repo): string | undefined {
  if (!active) return 'the repo is inactive';
  return state === 'archived' ? 'the repo is archived' : undefined;
}

export function whyNoScheduledRuns(repo: Repo, { allowlist }: Settings): string | undefined {
  return whyNotRunnable(repo) ?? (isAllowed(allowlist, repo) ? undefined : 'the repo is not on the allowlist');
}

export function whyNoRunsFromFiles(repo: Repo): string | undefined {
  return whyNotRunnable(repo) ?? (repo.runWorkflows ? undefined : 'the repo has run_workflows turned off');
}

/** Throws `Conflict`, which the API reports as a 409, if one of the functions above gave a reason. */
export function refuseToStart(reason: string | undefined): void {
  if (reason) throw new Conflict(`nothing was started: ${reason}`);
}
