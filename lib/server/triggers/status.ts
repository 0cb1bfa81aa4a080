import { truncate } from '../../base/text.ts';
import type { Context } from '../../platform/context.ts';
import type { CommitStatus } from '../../platform/host.ts';
import { plainLine } from '../../tenants/hosts/plain-text.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { runLink } from '../../execution/runs/run-link.ts';
import { hasCommitStatus, type Run } from '../../execution/runs/run.ts';
import type { Status } from '../../execution/runs/state.ts';

/** What GitHub and GitLab take. */
const MAX_LABEL = 255;

const STATES: Record<Status, [CommitStatus['state'], string]> = {
  queued: ['pending', 'has started'],
  running: ['pending', 'has started'],
  success: ['success', 'succeeded'],
  // As on GitHub, a workflow whose jobs are all skipped does not block a merge.
  skipped: ['success', 'had nothing to do'],
  failure: ['failure', 'failed'],
  cancelled: ['cancelled', 'was cancelled'],
};

/** Shows a run on its commit. It looks again afterwards, so that a slow `pending` cannot bury the result. */
export async function reportStatus(context: Context, repo: Repo, start: Run): Promise<void> {
  if (!hasCommitStatus(start)) return;
  const { api } = await loadHost(context, repo);
  let shown: CommitStatus['state'] | undefined;
  for (
    let run: Run | undefined = start;
    run && STATES[run.status][0] !== shown;
    run = await context.table.get<Run>(run)
  ) {
    const [state, verb] = STATES[run.status];
    const label = statusLabel(run);
    const link = run.serverUrl && runLink(run.serverUrl, fullName(repo), run.id);
    await api?.setStatus(repo, run.commit, { label, state, link, description: `Run ${run.number} ${verb}` });
    shown = state;
  }
}

/** The name comes from a file, perhaps a stranger's. The event must survive a cut: a push's status is not a pull request's. */
function statusLabel({ name, workflow, event }: Run): string {
  const suffix = ` (${event})`;
  return truncate(`belfry / ${plainLine(name) || plainLine(workflow)}`, MAX_LABEL - suffix.length) + suffix;
}
