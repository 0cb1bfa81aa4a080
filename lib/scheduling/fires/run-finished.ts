import type { Context } from '../../platform/context.ts';
import { fireKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { hasPendingRetry } from '../../execution/runs/retry-state.ts';
import type { Run } from '../../execution/runs/run.ts';
import { isOver } from '../../execution/runs/state.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { readScheduleFor } from './branches/state.ts';
import { countRun } from './counts.ts';
import type { Fire, Slot } from './fire.ts';
import { planRunRetry } from './retry/plan-run.ts';
import { countedStatus } from './retry/rules.ts';

/** Decides whether a finished run is retried. Returns it as it then is, or undefined if its next attempt has begun. */
export async function decideRetry(context: Context, repo: Repo, run: Run): Promise<Run | undefined> {
  const schedule = run.status === 'failure' ? await readScheduleOf(context, run) : undefined;
  return schedule ? planRunRetry(context, repo, schedule, run) : run;
}

/**
 * Records a finished run's status on its fire and its schedule, and wakes the slot that was waiting for the run. A
 * failure is not counted while its retry is pending.
 */
export async function afterScheduledRun(context: Context, run: Run): Promise<void> {
  await copyRunToFire(context, run);
  const schedule = await readScheduleOf(context, run);
  if (!schedule) return;
  if (!hasPendingRetry(run)) await countRun(context, schedule, { ...run, status: countedStatus(run, run.status) });
  await wake(context, schedule);
}

/** Shows a run's result and retry on its fire. A late copy of a message cannot put back an older state. */
export async function copyRunToFire({ table }: Context, run: Run): Promise<void> {
  // A run that was started by hand has no slot, and so no fire.
  if (run.schedule?.slot === undefined) return;
  const { id, slot, branch } = run.schedule;
  const { status, attempt, revision, retryAt, retryDropped, isRetry } = run;
  const runStatus = isOver(status) ? status : undefined;
  await table.tryUpdate<Fire>(fireKey(id, slot, branch), {
    set: { runStatus, attempt, retryAt, retryDropped, isRetry, runRevision: revision },
    if: 'attribute_not_exists(#runRevision) OR #runRevision <= :revision',
    values: { revision },
  });
}

async function readScheduleOf(context: Context, { repoId, schedule }: Run): Promise<Schedule | undefined> {
  return schedule && readScheduleFor(context, { repoId, scheduleId: schedule.id, branch: schedule.branch });
}

/** Wakes the slot that was waiting for a forwarded build. The worker must not call this: it would feed its own queue. */
export async function wakeWaitingSlot(context: Context, slot: Slot): Promise<void> {
  const schedule = await readScheduleFor(context, slot);
  if (schedule) await wake(context, schedule);
}

async function wake(
  { queues }: Context,
  { id: scheduleId, repoId, waitingSlot = 0, lastRun, isBranchView, branch }: Schedule,
): Promise<void> {
  if (waitingSlot > (lastRun?.slot ?? 0)) {
    await queues.send('builds', {
      kind: 'slot',
      repoId,
      scheduleId,
      slot: waitingSlot,
      ...(isBranchView && { branch }),
    });
  }
}
