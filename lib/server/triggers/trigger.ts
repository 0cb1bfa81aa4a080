import { EventBudget, widenChain } from '../../formats/workflow/event-budget.ts';
import { filtersPaths, type TriggerEvent } from '../../formats/workflow/triggers.ts';
import type { Context } from '../../platform/context.ts';
import type { CodeChange } from '../../platform/host.ts';
import { runKey } from '../../platform/keys.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { readWorkflowFiles } from '../../tenants/repos/workflow-files.ts';
import { deriveRunId, type Run } from '../../execution/runs/run.ts';
import { createRun, type RunRequest } from '../../execution/runs/start.ts';
import { reportStatus } from './status.ts';

/** What all the runs of one event have in common. */
export type Cause = Omit<RunRequest, 'workflow' | 'blob'>;
/** What a workflow's filters are matched against. `change` is used to ask the host for the changed files. */
type Facts = Omit<TriggerEvent, 'name' | 'changedFiles'> & { change?: CodeChange };

/**
 * Creates a run of each workflow at the commit that listens to the event, and queues the runs for the worker. It is
 * safe to repeat, because a run's id is derived from the cause and the workflow's path.
 */
export async function triggerRuns(
  context: Context,
  repo: Repo,
  cause: Cause,
  { change, ...facts }: Facts,
): Promise<Run[]> {
  const { table, queues, log } = context;
  const event = { name: cause.event, ...facts };
  const budget = new EventBudget();
  // A file that does not parse has no known triggers. It gets a failed run on a push only, when its author is likely to
  // be looking.
  const files = (await readWorkflowFiles(context, repo, cause.commit)).filter(({ workflow }) =>
    workflow ? budget.judge(workflow, event).starts : event.name === 'push',
  );
  const breadth = widenChain(cause.breadth, files.length);
  const needsPaths = change && files.some(({ workflow }) => workflow && filtersPaths(workflow, event.name));
  const changedFiles = needsPaths ? await (await loadHost(context, repo)).api?.changedFiles(repo, change) : undefined;

  const runs: Run[] = [];
  for (const { path, blob, workflow } of files) {
    const { starts, fault } = workflow ? budget.judge(workflow, { ...event, changedFiles }) : { starts: true };
    if (!starts) continue;
    const origin = `${cause.origin}/${path}`;
    let run = await table.get<Run>(runKey(deriveRunId(repo.id, origin)));
    if (!run) {
      run = await createRun(context, repo, { ...cause, breadth, workflow: path, blob, origin, isEvent: true, fault });
      log.info('run started', { repo: run.repo, event: run.event, run: run.number, runId: run.id });
      // A failure to set this first status must not hold up the build. Only the final status is retried.
      await reportStatus(context, repo, run).catch((error: unknown) =>
        log.warn('status not set', { repo: fullName(repo), runId: deriveRunId(repo.id, origin), error }),
      );
    }
    budget.chargeRun(run.spent);
    if (run.finishedAt === undefined) await queues.send('builds', { kind: 'run', runId: run.id });
    runs.push(run);
  }
  return runs;
}
