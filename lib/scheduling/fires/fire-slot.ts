/**
 * The path of one slot through a worker. A slot's outcome is decided here, in `decideAndStart`, and stored by
 * `completeFire` in complete.ts.
 */
import { SECOND } from '../../base/clock.ts';
import { LimitReached, NotFound, Throttled, Unavailable, UserError } from '../../base/errors.ts';
import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Context } from '../../platform/context.ts';
import { advanceRun } from '../../execution/runs/advance.ts';
import { loadCalendars } from '../calendars/load.ts';
import { expandSlot, startBranches } from './branches/expand.ts';
import { claimSlot, recordRetryReason, type Claim } from './claim.ts';
import { completeFire } from './complete.ts';
import { outcomeOfEarlierForward, slotOf, startedOutcome, type Outcome, type QueuedSlot, type Wait } from './fire.ts';
import { forwardSlot } from './forward.ts';
import { outcomeWithoutBuild } from './rules.ts';
import { startScheduledRun } from './start-run.ts';
import { parkFire, requireTurn } from './throttle.ts';
import { waitForEarlierRun } from './wait.ts';

/** A message that comes earlier than this goes back to the queue instead of keeping a worker waiting. */
const LONGEST_WAIT = 5 * SECOND;

/**
 * Handles a slot exactly once, however often its message is delivered: waits for its time, claims its fire, decides
 * whether to build, starts or forwards the build, and completes the fire.
 *
 * `owner` is the id of the queue message. A redelivery has the same id, so it can finish what a crash left half done.
 *
 * With `mayDeferRecords`, which is set in a herd, the worker stops as soon as the run's first jobs exist, so that it can
 * start other slots sooner. It then returns a message for the recorder, which completes the fire.
 *
 * `isAlone` says that the worker has no other message, so that a forward need not take a turn: see throttle.ts.
 */
export async function fireSlot(
  context: Context,
  slot: QueuedSlot,
  owner: string,
  { mayDeferRecords = false, isAlone = false } = {},
): Promise<MessageOf<'started'> | undefined> {
  await waitForFireTime(context, slot);

  const claim = await claimSlot(context, slot, owner);
  if (!claim) return undefined;

  // A retry defers nothing, because sending to the recorder may be what failed the first time.
  const deferRecords = mayDeferRecords && claim.fire.claims === 1;
  let result: Outcome | Wait;
  try {
    result = await decideAndStart(context, claim, { deferRecords, isAlone });
  } catch (error) {
    if (error instanceof UserError) {
      result = outcomeOfUserError(error);
    } else if (error instanceof Throttled) {
      throw await parkFire(context, claim.fire, error);
    } else {
      // Any other error may be transient. The fire stays pending, and the queue delivers the message again.
      if (error instanceof Unavailable) await recordRetryReason(context, claim.fire, error);
      throw error;
    }
  }

  if ('waitFor' in result) {
    await waitForEarlierRun(context, claim, result.waitFor);
    return undefined;
  }
  if (deferRecords && result.outcome === 'started' && result.lateMs !== undefined) {
    return { kind: 'started', ...slotOf(slot), lateMs: result.lateMs };
  }
  await completeFire(context, claim, result);
  return undefined;
}

/** SQS delays are whole seconds and are rounded down, so a message usually arrives a little early. */
async function waitForFireTime(context: Context, { slot, at = slot }: QueuedSlot): Promise<void> {
  const early = at - context.clock.now();
  if (early > LONGEST_WAIT) throw new Unavailable('the slot has not come yet', { retryAfter: early });
  await context.clock.sleepUntil(at);
}

/** Decides what becomes of a claimed slot, and starts its build if it gets one. The first case that applies wins. */
async function decideAndStart(
  context: Context,
  { fire, repo, schedule, run }: Claim,
  { deferRecords, isAlone }: { deferRecords: boolean; isAlone: boolean },
): Promise<Outcome | Wait> {
  // An earlier try may have created the run, or begun to forward the slot. Neither may happen twice.
  if (run) return startedOutcome(await advanceRun(context, run));
  const earlierForward = outcomeOfEarlierForward(fire, 'Belfry was interrupted while it forwarded the slot');
  if (earlierForward) return earlierForward;
  // Some of the listed branches may have started, so each of the others has to get its own record too.
  if (fire.listed) return startBranches(context, fire);

  if (!repo || !schedule) return { outcome: 'skipped', reason: 'the schedule was removed before its run could start' };
  const calendars = await loadCalendars(context, repo.org, schedule.except);
  const withoutBuild = outcomeWithoutBuild(fire, schedule, repo, calendars, context.settings);
  if (withoutBuild) return withoutBuild;

  if (Array.isArray(fire.refs)) return expandSlot(context, fire, repo, fire.refs);
  if (schedule.target !== 'host') return startScheduledRun(context, fire, repo, schedule, { deferRecords });
  await requireTurn(context, fire, repo, isAlone);
  return forwardSlot(context, fire, repo, schedule);
}

/** A retry would meet the same error, such as a limit or a missing branch, so the error becomes the fire's outcome. */
function outcomeOfUserError(error: UserError): Outcome {
  if (error instanceof LimitReached) return { outcome: 'skipped', reason: error.message, cause: 'limit' };
  if (error instanceof NotFound)
    return { outcome: 'skipped', reason: `the repo is gone: ${error.message}`, cause: 'repo-gone' };
  return { outcome: 'failed', reason: error.message };
}
