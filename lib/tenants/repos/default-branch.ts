import type { Context } from '../../platform/context.ts';
import type { Repo } from './repo.ts';

/**
 * Whether a sync leaves the repo's default branch alone, whatever its host reports. That is so for a pinned branch and
 * for a working copy. A working copy's HEAD moves with every checkout, and would take the schedules along to a branch
 * of unfinished work.
 */
export function keepsBranch({ hosts }: Context, repo: Repo): boolean {
  return repo.branchIsPinned === true || hosts.get(repo.host)?.isWorkingCopy?.(repo) === true;
}
