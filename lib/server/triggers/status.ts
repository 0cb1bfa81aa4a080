import { truncate } from '../../base/text.ts';
import type { Context } from '../../platform/context.ts';
import type { CommitStatus } from '../../platform/host.ts';
import { plainLine } from '../../tenants/hosts/plain-text.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { runLink } from '../../execution/runs/run-link.ts';
import { hasCommitStatus, type Run } from '../../execution/runs/run.ts';
import type { Status } from '../../execution/runs/state.ts';

/** The longest status label that GitHub and GitLab accept. */
const MAX_LABEL = 255;

const STATES: Record<Status, { state: CommitStatus['state']; verb: string }> = {
  queued: { state: 'pending', verb: 'has started' },
  running: { state: 'pending', verb: 'has started' },
  success: { state: 'success', verb: 'succeeded' },
  // As on GitHub, a workflow whose jobs are all skipped does not block a merge.
  skipped: { state: 'success', verb: 'had nothing to do' },
  failure: { state: 'failure', verb: 'failed' },
  cancelled: { state: 'cancelled', verb: 'was cancelled' },
};

/**
 * Sets a run's status on its commit at the git host. It reads the run again after each request and repeats if the state
 * has changed. Otherwise a slow `pending` could arrive after the final status and overwrite it.
 */
export async function reportStatus(context: Context, repo: Repo, start: Run): Promise<void> {
  if (!hasCommitStatus(start)) return;
  const { api } = await loadHost(context, repo);
  let shown: CommitStatus['state'] | undefined;
  let run: Run | undefined = start;
  while (run && STATES[run.status].state !== shown) {
    const { state, verb } = STATES[run.status];
    const label = statusLabel(run);
    const link = run.serverUrl && runLink(run.serverUrl, fullName(repo), run.id);
    await api?.setStatus(repo, run.commit, { label, state, link, description: `Run ${run.number} ${verb}` });
    shown = state;
    run = await context.table.get<Run>(run);
  }
}

/**
 * The name comes from a workflow file, perhaps a fork's, so it is reduced to plain text. The event is added after
 * truncating, so that a push's status and a pull request's never share a label.
 */
function statusLabel({ name, workflow, event }: Run): string {
  const suffix = ` (${event})`;
  return truncate(`belfry / ${plainLine(name) || plainLine(workflow)}`, MAX_LABEL - suffix.length) + suffix;
}
