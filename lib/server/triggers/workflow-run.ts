import { toIso } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import { eventRepository } from '../../tenants/repos/event-repository.ts';
import { resolveBranch } from '../../tenants/repos/refs.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { whyNoRunsFromFiles } from '../../tenants/repos/runnable.ts';
import { runLink } from '../../execution/runs/run-link.ts';
import type { Run } from '../../execution/runs/run.ts';
import { triggerRuns } from './trigger.ts';

/**
 * The most `workflow_run` links in a chain, as on GitHub. The limit also ends a loop of workflows that follow each
 * other.
 */
const MAX_CHAIN = 3;

/** Raises `workflow_run` on the default branch for a run that has ended. */
export async function raiseWorkflowRun(context: Context, repo: Repo, run: Run): Promise<void> {
  if (!repo.followsRuns || whyNoRunsFromFiles(repo)) return;
  const depth = (run.depth ?? 0) + 1;
  if (depth > MAX_CHAIN) {
    context.log.info('workflow_run chain ended', { repo: run.repo, runId: run.id, limit: MAX_CHAIN });
    return;
  }
  const branch = run.pullRequest?.headBranch ?? run.ref.replace(/^refs\/\w+\//, '');
  const payload = {
    action: 'completed',
    workflow: { name: run.name, path: run.workflow },
    workflow_run: {
      id: run.id,
      name: run.name,
      display_title: run.title || run.name,
      path: run.workflow,
      run_number: run.number,
      run_attempt: run.attempt,
      html_url: runLink(run.serverUrl ?? repo.serverUrl, fullName(repo), run.id),
      event: run.event,
      status: 'completed',
      conclusion: run.status,
      head_branch: branch,
      head_sha: run.commit,
      created_at: toIso(run.createdAt),
      repository: eventRepository(repo),
      actor: { login: run.actor },
      // Workflows compare `full_name` with their own repo's to recognize a fork's run, so a fork's run must not have
      // it.
      head_repository: { fork: run.untrusted === true, ...(!run.untrusted && { full_name: fullName(repo) }) },
    },
  };
  const cause = {
    origin: `after/${run.id}/${run.attempt}`,
    event: 'workflow_run',
    actor: run.actor,
    payload,
    depth,
    breadth: run.breadth ?? 1,
    followsFork: run.untrusted || run.followsFork,
  };
  const head = await resolveBranch(context, repo, repo.branch);
  await triggerRuns(context, repo, { ...head, ...cause }, { action: 'completed', branch, workflowName: run.name });
}
