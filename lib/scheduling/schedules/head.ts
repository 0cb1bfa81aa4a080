import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { resolveBranch, resolveName, type Head } from '../../tenants/repos/refs.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import type { Schedule } from './schedule.ts';

/**
 * Returns the ref and commit that a schedule would build now. Its `branch` may name a tag, which is looked up only if
 * there is no such branch. A repo's default branch, or one of `branches`, is never treated as a tag.
 */
export async function resolveHead(context: Context, repo: Repo, { branch, isBranchView }: Schedule): Promise<Head> {
  if (isBranchView) return resolveBranch(context, repo, branch);
  if (!branch) return resolveBranch(context, repo, repo.branch);
  if (branch.startsWith('refs/tags/')) return resolveName(context, repo, branch);
  const host = await loadHost(context, repo);
  for (const ref of [`refs/heads/${branch}`, `refs/tags/${branch}`]) {
    const commit = await host.resolve(repo, ref);
    if (commit) return { ref, commit };
  }
  throw new InvalidInput(`${fullName(repo)} has no branch "${branch}", and no tag of that name`);
}
