/** Ends work that keeps killing its worker. Left unfinished, it would be sent again by every sweep. */
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { repoKey, runKey } from '../../platform/keys.ts';
import { CRASH_REASON } from '../../platform/queue-consumer/crash-records.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { recheckSoon, type Run } from '../../execution/runs/run.ts';
import type { Stage } from '../../execution/runs/state.ts';
import { slotKey, slotRunId, type Fire, type Slot } from '../../scheduling/fires/fire.ts';

export const SYNC_CRASHED = `the sync was given up: ${CRASH_REASON}`;

/**
 * Stores the crash as the reason that the fire will be completed with. If the slot has a run, then advancing that run
 * is what crashes, so its unstarted jobs are failed.
 */
export async function recordCrashOnFire(context: Context, slot: Slot): Promise<void> {
  await context.table.tryUpdate<Fire>(slotKey(slot), {
    set: { reason: CRASH_REASON },
    if: '#outcome = :pending',
    values: { pending: 'pending' },
  });
  await failUnstartedJobs(context, slotRunId(slot));
}

/**
 * Fails every stage whose jobs have not been created yet. Running jobs continue, and the sweep then finishes the run.
 */
export async function failUnstartedJobs(context: Context, runId: number): Promise<void> {
  const { table } = context;
  const verdict = { result: 'failure', reason: `the run could not be advanced: ${CRASH_REASON}` } as const;
  const fail = (stage: Stage): Stage =>
    stage.verdict || stage.plan?.filed ? stage : { ...stage, plan: undefined, verdict };
  await retryOnConflict('the run', async () => {
    const run = await table.get<Run>(runKey(runId));
    if (!run || run.finishedAt !== undefined) return true;
    return table.update<Run>(run, {
      set: { stages: run.stages.map(fail), ...recheckSoon(context, runId) },
      add: { revision: 1 },
      if: '#revision = :revision',
      values: { revision: run.revision },
    });
  });
}

/** Shows the crash on the repo, and leaves the next try to the repo's next periodic sync. */
export async function failSync({ table, clock, settings }: Context, repoId: number): Promise<void> {
  const next = deadlineFields(repoId, clock.now() + settings.reconcileInterval);
  await table.tryUpdate<Repo>(repoKey(repoId), { set: { syncError: SYNC_CRASHED, syncLease: undefined, ...next } });
}
