import { TooLarge } from '../../base/errors.ts';
import { prefixesToList, selectBranches, type Selection } from '../../formats/branch-patterns.ts';
import { OverBudget } from '../../formats/workflow/budget.ts';
import type { Context } from '../../platform/context.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';

/** Returns the branches that `patterns` stand for now. Plain names cost no request to the host. */
export async function findBranches(context: Context, repo: Repo, patterns: string[]): Promise<Selection> {
  const host = await loadHost(context, repo);
  try {
    const listed = await Promise.all(prefixesToList(patterns).map((prefix) => host.listBranches(repo, prefix)));
    return selectBranches(patterns, listed.flat());
  } catch (error) {
    if (!(error instanceof TooLarge || error instanceof OverBudget)) throw error;
    // The branches that are given by name do not depend on the listing, and are still built.
    const cause = error instanceof TooLarge ? error.message : 'they take too much work';
    const note = `the patterns were not matched: ${cause}; begin each with more fixed text`;
    return { branches: selectBranches(patterns, []).branches, note };
  }
}
