import { toIso } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { fireKey, repoKey, runKey, scheduleKey } from '../../platform/keys.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { deriveRunId, type Run } from '../../execution/runs/run.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { countedAt, countFire } from './counts.ts';
import {
  isBuild,
  LEASE,
  outcomeOfEarlierForward,
  type Fire,
  type Outcome,
  type QueuedSlot,
  type Slot,
} from './fire.ts';
import { measureFire } from './metrics.ts';
import { publishFire } from './notices/publish.ts';
import { dueTime, mustAwaitTick } from './rules.ts';
import { claimFire, endFire } from './store.ts';

export interface Claim {
  fire: Fire;
  /** Either is missing if it was removed after an earlier claim. */
  repo: Repo | undefined;
  schedule: Schedule | undefined;
  /** The run that an earlier try made before it died. */
  run: Run | undefined;
}

export function slotOrigin({ scheduleId, slot }: Slot): string {
  return `slot/${scheduleId}/${slot}`;
}

export function slotRunId(slot: Slot): number {
  return deriveRunId(slot.repoId, slotOrigin(slot));
}

export function startedOutcome(run: Run): Outcome {
  return { outcome: 'started', reason: run.error, runId: run.id, lateMs: run.lateMs };
}

/** Undefined if there is nothing for this message to do. */
export async function claimSlot(context: Context, slot: QueuedSlot, owner: string): Promise<Claim | undefined> {
  const { table, clock, log } = context;
  const [repo, schedule] = await table.getMany<[Repo, Schedule]>([
    repoKey(slot.repoId),
    scheduleKey(slot.repoId, slot.scheduleId),
  ]);
  const firesAt = repo && schedule && dueTime(schedule, slot, clock.now());
  const awaitTick = schedule && firesAt !== undefined && mustAwaitTick(schedule, slot.slot, clock.now() - firesAt);
  // A slot that is no longer wanted leaves no record, but a fire that was already open still needs its outcome.
  const fire = await claimFire(context, slot, owner, awaitTick ? undefined : firesAt);
  if (!fire) {
    if (awaitTick) throw new Unavailable('the slot is late, and the tick has yet to account for it');
    log.debug('slot dropped', {
      scheduleId: slot.scheduleId,
      slot: toIso(slot.slot),
      duplicate: firesAt !== undefined,
    });
    return undefined;
  }
  const run = fire.claims > 1 ? await table.get<Run>(runKey(slotRunId(slot))) : undefined;
  return { fire, repo, schedule, run };
}

/**
 * Counts, publishes and stores a fire's outcome. The fire's own write comes last: once it has its outcome, no retry
 * comes back to do the rest. Of two copies of a message that get here together, the one that counts it publishes it.
 */
export async function completeFire(context: Context, { fire, repo, schedule }: Claim, outcome: Outcome): Promise<void> {
  const isFirst = !schedule || (await countFire(context, schedule, fire, outcome));
  if (isFirst || !(await isLeftToAnotherTry(context, fire, outcome))) {
    if (outcome.outcome !== 'started') {
      const fields = { repo: repo && fullName(repo), schedule: schedule?.name, scheduleId: fire.scheduleId };
      context.log.info(`slot ${outcome.outcome}`, { ...fields, slot: toIso(fire.slot), reason: outcome.reason });
    }
    await publishFire(context, { ...fire, ...outcome }, { repo, schedule });
  } else if (isBuild(outcome)) {
    // That try also ends the fire. If it dies first, the fire's deadline brings one more, which publishes.
    return;
  }
  if (await endFire(context, fire, outcome)) measureFire(context, fire, schedule, outcome);
}

/** Whether the try that counted this outcome has published it, or may still be about to. */
async function isLeftToAnotherTry({ table, clock }: Context, fire: Fire, outcome: Outcome): Promise<boolean> {
  const [schedule, stored] = await table.getMany<[Schedule, Fire]>([
    scheduleKey(fire.repoId, fire.scheduleId),
    fireKey(fire.scheduleId, fire.slot),
  ]);
  if (stored?.outcome === outcome.outcome) return true;
  // With no other claim, it was this try's own write, which the SDK repeated after a lost reply.
  if (!isBuild(outcome) && stored?.claims === 1) return false;
  const time = schedule && countedAt(schedule, fire, outcome);
  return time !== undefined && clock.now() < time + LEASE;
}

/** Ends the fire of a dead-lettered message. A run that did get made goes on by its own deadline. */
export async function abandonSlot(context: Context, slot: QueuedSlot, owner: string): Promise<void> {
  const claim = await claimSlot(context, slot, owner);
  if (!claim) return;
  const { fire, run } = claim;
  const reason = `dead-lettered after repeated faults${fire.reason ? `: ${fire.reason}` : ''}`;
  await completeFire(
    context,
    claim,
    run ? startedOutcome(run) : (outcomeOfEarlierForward(fire, reason) ?? { outcome: 'failed', reason }),
  );
}
