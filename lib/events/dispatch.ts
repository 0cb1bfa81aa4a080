import type { Context } from '../context.ts';
import { randomToken } from '../ids.ts';
import type { Repo } from '../repos/repo.ts';

import { resolveBranch } from '../repos/refs.ts';
import { refuseToStart, whyNoRunsFromFiles } from '../repos/runnable.ts';
import type { Run } from '../runs/run.ts';
import type { Json } from '../workflow/model.ts';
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
