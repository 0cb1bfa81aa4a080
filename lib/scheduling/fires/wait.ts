/** Fires that wait for a run of their schedule to end. */
import { MINUTE, SECOND } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { fireKey, scheduleKey } from '../../platform/keys.ts';
import type { Run } from '../../execution/runs/run.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { claimSlot, completeFire, type Claim } from './claim.ts';
import { countRun } from './counts.ts';
import type { Fire } from './fire.ts';
import { SUPERSEDED } from './overlap.ts';

/** The run's end wakes the newest one. The sweep looks at each every minute, in case that is lost. */
const RECHECK = MINUTE / 2 - SECOND;

export async function waitForEarlierRun(context: Context, { fire, schedule }: Claim, runIds: number[]): Promise<void> {
  const { table, clock } = context;
  const newest = { if: 'attribute_not_exists(#waitingSlot) OR #waitingSlot < :slot', values: { slot: fire.slot } };
  const previous = schedule?.waitingSlot ?? 0;
  const isNew = schedule && !fire.backfill && previous < fire.slot;
  if (isNew) await table.tryUpdate<Schedule>(schedule, { set: { waitingSlot: fire.slot }, ...newest });
  await table.tryUpdate<Fire>(fire, {
    set: {
      ...{ outcome: 'waiting', reason: `overlap: waiting for run ${runIds[0]} to end`, owner: undefined, claims: 1 },
      ...deadlineFields(fire.scheduleId, clock.now() + RECHECK),
    },
    if: '#outcome = :pending AND #owner = :owner',
    values: { pending: 'pending', owner: fire.owner },
  });
  if (!isNew || (await table.get<Fire>(fireKey(fire.scheduleId, previous)))?.outcome !== 'waiting') return;
  const older = await claimSlot(context, { ...fire, slot: previous }, fire.owner ?? '');
  if (older && !older.run) await completeFire(context, older, { outcome: 'skipped', reason: SUPERSEDED });
}

/** Tells a finished run's schedule and fire, and wakes the slot that waits for it. */
export async function afterScheduledRun(context: Context, run: Run): Promise<void> {
  const { table, queues } = context;
  if (!run.schedule) return;
  const {
    repoId,
    schedule: { id: scheduleId, slot },
  } = run;
  if (slot !== undefined) await table.tryUpdate<Fire>(fireKey(scheduleId, slot), { set: { runStatus: run.status } });
  const schedule = await table.get<Schedule>(scheduleKey(repoId, scheduleId));
  if (!schedule) return;
  await countRun(context, schedule, run);
  const { waitingSlot = 0, lastRun } = schedule;
  if (waitingSlot > (lastRun?.slot ?? 0))
    await queues.send('builds', { kind: 'slot', repoId, scheduleId, slot: waitingSlot });
}
