/**
 * Completing a fire. `completeFire` is the only function that stores the outcome of a claimed slot. Normally the worker
 * calls it, from `fireSlot`. Its other callers are all in this file:
 *
 * - `recordStart`: the recorder completes a fire whose records a worker deferred in a herd.
 * - `skipSupersededSlot`: a newer slot takes the turn of one that was waiting.
 * - `abandonSlot`: the slot's message was dead-lettered.
 * - `reviewFire`: the sweep finds that a fire which ended without a build has one after all.
 *
 * An `unknown` fire for which the host has no build is made `failed` by follow/results.ts.
 *
 * Slots that pass during an outage are never claimed. The tick stores one summary for them: see tick/outage.ts.
 */
import { toIso } from '../../base/clock.ts';
import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, NOT_DUE } from '../../platform/indexes.ts';
import { repoKey, runKey } from '../../platform/keys.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { recordFirstJobs } from '../../execution/runs/advance.ts';
import { releaseAbandonedReservations, RESERVATION_TIMEOUT } from '../../execution/runs/limits/ledger.ts';
import { pendingRetryTime } from '../../execution/runs/retry-state.ts';
import type { Run } from '../../execution/runs/run.ts';
import { createBranchFires } from './branches/expand.ts';
import { readScheduleFor } from './branches/state.ts';
import { claimSlot, type Claim } from './claim.ts';
import { countedAt, countFire } from './counts.ts';
import {
  isBuild,
  LEASE,
  outcomeOfEarlierForward,
  slotKey,
  slotRunId,
  startedOutcome,
  type Fire,
  type Outcome,
  type QueuedSlot,
  type Slot,
} from './fire.ts';
import { queuePoll, queueRetry } from './follow/deadline.ts';
import { FIRST_POLL_AFTER, isFollowed } from './follow/rules.ts';
import { measureFire } from './metrics.ts';
import { publishFire } from './notices/publish.ts';
import { SUPERSEDED } from './overlap.ts';

/** After this long no earlier try is alive, and a reservation that one made without creating its run is abandoned. */
const REVIEW_AFTER = LEASE + RESERVATION_TIMEOUT;

/**
 * Counts the outcome on the schedule, publishes it, and stores it on the fire. Storing comes last, because no retry
 * comes back to a fire that has its outcome: a crash after that write would lose the other two steps.
 *
 * Two copies of a message can get here together. The one that counts the outcome publishes it, and the one that stores
 * it adds the metrics.
 */
export async function completeFire(context: Context, claim: Claim, outcome: Outcome): Promise<void> {
  const { fire, schedule } = claim;
  if (outcome.outcome === 'expanded') return void (await storeOutcome(context, fire, outcome));
  const isFirstToCount = schedule ? await countFire(context, schedule, fire, outcome) : true;
  const leftToAnotherTry = isFirstToCount ? false : await isPublishedByAnotherTry(context, fire, outcome);
  if (leftToAnotherTry && isBuild(outcome)) {
    // The other try will also store the outcome. If it dies first, the fire's deadline brings a new try, which publishes.
    // After an outage of the tick, that try may come when the schedule's mark is gone, and must not count the build again.
    await context.table.tryUpdate<Fire>(fire, { set: { isCounted: true } });
    return;
  }
  if (!leftToAnotherTry) await logAndPublish(context, claim, outcome);

  const isStored = await storeOutcome(context, fire, outcome);
  if (isStored) measureFire(context, fire, schedule, outcome);
}

/** Whether the try that counted this outcome has published it, or may still be about to. */
async function isPublishedByAnotherTry(context: Context, fire: Fire, outcome: Outcome): Promise<boolean> {
  const { table, clock } = context;
  const [schedule, [stored]] = await Promise.all([
    readScheduleFor(context, fire),
    table.getMany<[Fire]>([slotKey(fire)]),
  ]);
  if (stored?.outcome === outcome.outcome) return true;
  // With only one claim there is no other try. This try counted it, and the SDK repeated the write after a lost reply.
  if (!isBuild(outcome) && stored?.claims === 1) return false;
  const time = schedule && countedAt(schedule, fire, outcome);
  return time !== undefined && clock.now() < time + LEASE;
}

async function logAndPublish(context: Context, { fire, repo, schedule }: Claim, outcome: Outcome): Promise<void> {
  // A started run has been logged already, as "run started".
  if (outcome.outcome !== 'started') {
    const fields = { repo: repo && fullName(repo), schedule: schedule?.name, scheduleId: fire.scheduleId };
    context.log.info(`slot ${outcome.outcome}`, {
      ...fields,
      slot: toIso(fire.slot),
      branch: fire.branch,
      reason: outcome.reason,
    });
  }
  await publishFire(context, { ...fire, ...outcome }, { repo, schedule });
}

/**
 * Writes the outcome to the fire's item. Returns false if nothing was written.
 *
 * `started` and `forwarded` overwrite any other outcome, since the build exists. Any other outcome may only be written
 * by the latest claim. If there were earlier claims, one of them may still be starting a build, so the fire keeps a
 * deadline at which `reviewFire` looks again. So does a fire whose build may be on the host.
 */
function storeOutcome({ table, clock }: Context, fire: Fire, outcome: Outcome): Promise<boolean> {
  const { scheduleId, claims } = fire;
  // An undefined field would remove what a poll has just stored, such as the link of a build that the host did not name.
  const known = Object.entries(outcome).filter(([, value]) => value !== undefined);
  const reviewAfter = timeToReview(fire, outcome);
  return table.tryUpdate<Fire>(fire, {
    set: {
      ...Object.fromEntries(known),
      owner: undefined,
      ...(reviewAfter === undefined ? NOT_DUE : deadlineFields(scheduleId, clock.now() + reviewAfter)),
    },
    if: isBuild(outcome) ? '#outcome <> :outcome' : '#outcome = :pending AND #claims = :claims',
    values: { pending: 'pending', claims, outcome: outcome.outcome },
  });
}

function timeToReview({ claims }: Fire, outcome: Outcome): number | undefined {
  if (outcome.outcome === 'forwarded') return FIRST_POLL_AFTER;
  // By then a try that was still calling the host has stored its answer.
  if (outcome.outcome === 'unknown') return LEASE;
  return isBuild(outcome) || claims === 1 ? undefined : REVIEW_AFTER;
}

/**
 * Writes the records that a worker deferred in a herd: the run's lateness, the schedule's count and the fire's outcome.
 * If the recorder's message is lost, the fire's lease runs out and a worker completes the fire, as after a crash.
 */
export async function recordStart(context: Context, { lateMs, ...slot }: MessageOf<'started'>): Promise<void> {
  const claim = await readClaim(context, slot);
  if (!claim?.run) return;
  await recordFirstJobs(context, claim.run, lateMs);
  if (!isBuild(claim.fire)) await completeFire(context, claim, startedOutcome({ lateMs, ...claim.run }));
}

/** Completes a waiting fire as `skipped`, because a newer slot of its schedule now waits instead. */
export async function skipSupersededSlot(context: Context, slot: Slot, owner: string): Promise<void> {
  const claim = await claimSlot(context, slot, owner);
  if (claim && !claim.run) await completeFire(context, claim, { outcome: 'skipped', reason: SUPERSEDED });
}

/**
 * Completes the fire of a dead-lettered message: as `failed`, unless a try got as far as a run or a forward. A run that
 * was created continues, driven by its own deadline, as do the branches that the slot has listed.
 */
export async function abandonSlot(context: Context, slot: QueuedSlot, owner: string): Promise<void> {
  const claim = await claimSlot(context, slot, owner);
  if (!claim) return;
  const { fire, run } = claim;
  if (fire.listed) return completeFire(context, claim, await createBranchFires(context, fire));
  const reason = `dead-lettered after repeated faults${fire.reason ? `: ${fire.reason}` : ''}`;
  const outcome = run ? startedOutcome(run) : outcomeOfEarlierForward(fire, reason);
  await completeFire(context, claim, outcome ?? { outcome: 'failed', reason });
}

/**
 * Checks once more on a fire that ended without a build while another try may have been at work: a copy of its message,
 * or a write that outlived its caller. If that try made the build after all, the outcome is corrected. If it made a
 * reservation and died, the reservation is released.
 *
 * If the fire's build may be on the host and has no result yet, the host is asked about it.
 */
export async function reviewFire(context: Context, fire: Fire): Promise<void> {
  const claim = isBuild(fire) ? undefined : await readClaim(context, fire);
  const outcome = claim?.run ? startedOutcome(claim.run) : outcomeOfEarlierForward(fire, '');
  if (claim && outcome && isBuild(outcome)) return completeFire(context, claim, outcome);
  if (isFollowed(fire)) return queuePoll(context, fire);
  // A run's retry is only shown on its fire, and has the run's own deadline.
  const retryAt = fire.heldFailure && pendingRetryTime(fire);
  if (retryAt !== undefined) return queueRetry(context, fire, retryAt);
  if (!isBuild(fire)) await releaseAbandonedReservations(context, fire.repoId);
  // A backfill may have reopened the fire since it was read, and its new deadline must stay.
  await context.table.tryUpdate<Fire>(fire, { set: NOT_DUE, if: '#dueAt = :dueAt', values: { dueAt: fire.dueAt } });
}

/** Reads a fire and its related items without taking the lease, which is not needed to record a build that exists. */
async function readClaim(context: Context, slot: Slot): Promise<Claim | undefined> {
  // The two reads share one request.
  const [[fire, repo, run], schedule] = await Promise.all([
    context.table.getMany<[Fire, Repo, Run]>([slotKey(slot), repoKey(slot.repoId), runKey(slotRunId(slot))]),
    readScheduleFor(context, slot),
  ]);
  return fire && { fire, repo, schedule, run };
}
