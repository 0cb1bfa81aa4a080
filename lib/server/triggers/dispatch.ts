import { randomToken } from '../../base/ids.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { Context } from '../../platform/context.ts';
import { resolveBranch } from '../../tenants/repos/refs.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { refuseToStart, whyNoRunsFromFiles } from '../../tenants/repos/runnable.ts';
import type { Run } from '../../execution/runs/run.ts';
import { triggerRuns } from './trigger.ts';

/** Raises `repository_dispatch` on the default branch. */
export async function dispatchEvent(
  context: Context,
  repo: Repo,
  action: string,
  data: Json,
  actor: string,
): Promise<Run[]> {
  refuseToStart(whyNoRunsFromFiles(repo));
  const head = await resolveBranch(context, repo, repo.branch);
  const payload = { action, branch: repo.branch, client_payload: data };
  const cause = { origin: `dispatch/${randomToken()}`, event: 'repository_dispatch', actor, payload };
  return triggerRuns(context, repo, { ...head, ...cause }, { action });
}
