import type { Context } from '../../platform/context.ts';
import type { Repo } from './repo.ts';

/**
 * Whether the repo stays on its branch, whatever its host calls the default. A working copy does: its HEAD moves with
 * every checkout, and would take the schedules along to a branch of unfinished work.
 */
export function keepsBranch({ hosts }: Context, repo: Repo): boolean {
  return repo.branchIsPinned === true || hosts.get(repo.host)?.isWorkingCopy?.(repo) === true;
}
