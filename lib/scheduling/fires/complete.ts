/** What is done for a fire after the worker that claimed it has moved on. */
import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Context } from '../../platform/context.ts';
import { NOT_DUE } from '../../platform/indexes.ts';
import { fireKey, repoKey, runKey, scheduleKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { recordFirstJobs } from '../../execution/runs/advance.ts';
import { releaseAbandonedReservations } from '../../execution/runs/limits/ledger.ts';
import type { Run } from '../../execution/runs/run.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { completeFire, slotRunId, startedOutcome, type Claim } from './claim.ts';
import { isBuild, outcomeOfEarlierForward, type Fire, type Slot } from './fire.ts';

/** Writes what a worker in haste has put off. If its message is lost, the fire's lease runs out, as after a crash. */
export async function recordStart(context: Context, { lateMs, ...slot }: MessageOf<'started'>): Promise<void> {
  const claim = await read(context, slot);
  if (!claim?.run) return;
  await recordFirstJobs(context, claim.run, lateMs);
  if (!isBuild(claim.fire)) await completeFire(context, claim, startedOutcome({ lateMs, ...claim.run }));
}

/**
 * A last look at a fire that ended without a build while another try may have been at work: a copy of its message, or
 * a write that outlived its caller. That try may have made the build after all, or taken a place and died.
 */
export async function reviewFire(context: Context, fire: Fire): Promise<void> {
  const claim = await read(context, fire);
  const outcome = claim?.run ? startedOutcome(claim.run) : outcomeOfEarlierForward(fire, '');
  if (claim && outcome && isBuild(outcome)) return completeFire(context, claim, outcome);
  await releaseAbandonedReservations(context, fire.repoId);
  // A backfill may have reopened it since.
  await context.table.tryUpdate<Fire>(fire, { set: NOT_DUE, if: '#dueAt = :dueAt', values: { dueAt: fire.dueAt } });
}

async function read({ table }: Context, slot: Slot): Promise<Claim | undefined> {
  const [fire, repo, schedule, run] = await table.getMany<[Fire, Repo, Schedule, Run]>([
    fireKey(slot.scheduleId, slot.slot),
    repoKey(slot.repoId),
    scheduleKey(slot.repoId, slot.scheduleId),
    runKey(slotRunId(slot)),
  ]);
  return fire && { fire, repo, schedule, run };
}
