/** What people do to runs by hand. */
import { Conflict } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import { resolveInputs } from '../../formats/workflow/inputs.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { Due } from '../../platform/indexes.ts';
import { fireKey, taskKey } from '../../platform/keys.ts';
import { resolveName } from '../../tenants/repos/refs.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { refuseToStart, whyNotRunnable } from '../../tenants/repos/runnable.ts';
import { loadWorkflow } from '../../tenants/repos/workflows.ts';
import { advanceRun } from './advance.ts';
import type { Job } from './job.ts';
import { reservationSchedule, reserveRun } from './limits/ledger.ts';
import { stateForRerun } from './reopen.ts';
import { hasCommitStatus, recheckSoon, type Run } from './run.ts';
import { startRun } from './start.ts';
import { isOver } from './state.ts';

export interface Dispatch {
  workflow: string;
  ref?: string;
  inputs?: Record<string, Json>;
}

export async function dispatchRun(context: Context, repo: Repo, dispatch: Dispatch, actor: string): Promise<Run> {
  const { workflow, ref = repo.branch, inputs = {} } = dispatch;
  refuseToStart(whyNotRunnable(repo));
  const head = await resolveName(context, repo, ref);
  // Bad inputs are the caller's to mend, so they are refused instead of leaving a failed run.
  const loaded = await loadWorkflow(context, repo, head.commit, workflow);
  if (loaded.workflow) resolveInputs(loaded.workflow, 'workflow_dispatch', inputs);
  const cause = { origin: `manual/${randomToken()}`, event: 'workflow_dispatch', payload: { ref: head.ref, workflow } };
  return startRun(context, repo, { ...head, ...cause, workflow, actor, inputs });
}

/** The same run, at the same commit, with its attempt raised. */
export async function rerun(
  context: Context,
  repo: Repo,
  found: Run,
  failedOnly: boolean,
  actor?: string,
): Promise<Run> {
  refuseToStart(whyNotRunnable(repo));
  const run = await advanceRun(context, found);
  if (!isOver(run.status)) throw new Conflict(`run ${run.number} has not ended; wait for it or cancel it`);
  if (run.error) throw new Conflict(`run ${run.number} would fail in the same way; mend the cause and start a new run`);
  if (failedOnly && !['failure', 'cancelled'].includes(run.status)) {
    throw new Conflict(`run ${run.number} has no failed jobs`);
  }
  const schedule = reservationSchedule(run);
  await reserveRun(context, repo, { runId: run.id, attempt: run.attempt + 1, schedule });
  const reopened = await context.table.update<Run>(run, {
    set: {
      ...stateForRerun(run, failedOnly),
      ...{ status: 'queued', finishedAt: undefined, cancelled: undefined, announced: undefined },
      rerunBy: actor,
      ...recheckSoon(context, run.id),
    },
    add: { attempt: 1, revision: 1 },
    if: '#attempt = :attempt',
    values: { attempt: run.attempt },
  });
  if (!reopened) throw new Conflict(`run ${run.number} has just been started again`);
  if (hasCommitStatus(run)) await context.queues.send('events', { kind: 'run-reopened', runId: run.id });
  return advanceRun(context, reopened);
}

/** What the run left in the bucket can no longer be reached, and expires by itself. */
export async function removeRun({ table }: Context, run: Run): Promise<void> {
  if (!run.announced) throw new Conflict(`run ${run.number} has not ended; cancel it first`);
  // Until its fire has its last word, the run is all that keeps the slot from being built again.
  const { id = 0, slot } = run.schedule ?? {};
  if (slot !== undefined && (await table.get<Key & Due>(fireKey(id, slot)))?.dueAt !== undefined) {
    throw new Conflict(`the slot of run ${run.number} is still being recorded; try again in a few minutes`);
  }
  for (const item of await table.query<Job>({ partition: run.pk })) {
    if (item.taskId !== undefined) await table.delete(taskKey(item.taskId));
    if (item.sk !== run.sk) await table.delete(item);
  }
  await table.delete(run);
}
