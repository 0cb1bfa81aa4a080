/** Starting, rerunning and removing a run at a user's request. */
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
import { startNextAttempt } from './next-attempt.ts';
import { hasPendingRetry } from './retry-state.ts';
import type { Run } from './run.ts';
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
  // The inputs are checked first, so that a mistake in them is an error for the caller and leaves no failed run.
  const loaded = await loadWorkflow(context, repo, head.commit, workflow);
  if (loaded.workflow) resolveInputs(loaded.workflow, 'workflow_dispatch', inputs);
  return startRun(context, repo, {
    ...head,
    origin: `manual/${randomToken()}`,
    event: 'workflow_dispatch',
    payload: { ref: head.ref, workflow },
    workflow,
    actor,
    inputs,
  });
}

/** Starts a new attempt of a finished run, at the same commit. */
export async function rerun(
  context: Context,
  repo: Repo,
  found: Run,
  failedOnly: boolean,
  actor?: string,
): Promise<Run> {
  refuseToStart(whyNotRunnable(repo));
  // The last attempt may have ended without being announced yet, and would then still hold its reservation.
  const run = await advanceRun(context, found);
  if (!isOver(run.status)) throw new Conflict(`run ${run.number} has not ended; wait for it or cancel it`);
  if (run.error) throw new Conflict(`run ${run.number} would fail in the same way; fix the cause and start a new run`);
  if (failedOnly && !['failure', 'cancelled'].includes(run.status)) {
    throw new Conflict(`run ${run.number} has no failed jobs`);
  }
  const schedule = reservationSchedule(run);
  await reserveRun(context, repo, { runId: run.id, attempt: run.attempt + 1, schedule });
  const reopened = await startNextAttempt(context, run, { failedOnly, actor });
  if (!reopened) throw new Conflict(`run ${run.number} has just been started again`);
  return reopened;
}

/** Deletes a finished run from the table. Its objects in the bucket become unreachable, and expire by themselves. */
export async function removeRun({ table }: Context, run: Run): Promise<void> {
  if (!run.announced) throw new Conflict(`run ${run.number} has not ended; cancel it first`);
  if (hasPendingRetry(run)) throw new Conflict(`run ${run.number} is about to be retried; cancel it first`);
  // A fire that still has a deadline may be retried or reviewed, and either looks for this run to learn that the slot
  // was built. With the run deleted, a retry would build the slot a second time, and a review would miss the build.
  const { id: scheduleId = 0, slot, branch } = run.schedule ?? {};
  const fire = slot === undefined ? undefined : await table.get<Key & Due>(fireKey(scheduleId, slot, branch));
  if (fire?.dueAt !== undefined) {
    throw new Conflict(`the slot of run ${run.number} is still being recorded; try again in a few minutes`);
  }
  for (const item of await table.query<Job>({ partition: run.pk })) {
    if (item.taskId !== undefined) await table.delete(taskKey(item.taskId));
    if (item.sk !== run.sk) await table.delete(item);
  }
  await table.delete(run);
}
