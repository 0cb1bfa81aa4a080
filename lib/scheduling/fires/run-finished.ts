import type { Context } from '../../platform/context.ts';
import { fireKey } from '../../platform/keys.ts';
import type { Run } from '../../execution/runs/run.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { readScheduleFor } from './branches/state.ts';
import { countRun } from './counts.ts';
import type { Fire, Slot } from './fire.ts';

/** Records a finished run's status on its fire and its schedule, and wakes the slot that was waiting for the run. */
export async function afterScheduledRun(context: Context, run: Run): Promise<void> {
  const { table } = context;
  if (!run.schedule) return;
  const { repoId } = run;
  const { id: scheduleId, slot, branch } = run.schedule;
  // A run that was started by hand has no slot, and so no fire.
  if (slot !== undefined)
    await table.tryUpdate<Fire>(fireKey(scheduleId, slot, branch), { set: { runStatus: run.status } });

  const schedule = await readScheduleFor(context, { repoId, scheduleId, branch });
  if (!schedule) return;
  await countRun(context, schedule, run);
  await wake(context, schedule);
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
    await queues.send('builds', { kind: 'slot', repoId, scheduleId, slot: waitingSlot, ...(isBranchView && { branch }) });
  }
}
