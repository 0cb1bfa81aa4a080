import { SECOND } from '../../base/clock.ts';
import { LimitReached, NotFound, Unavailable, UserError } from '../../base/errors.ts';
import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Context } from '../../platform/context.ts';
import { advanceRun } from '../../execution/runs/advance.ts';
import { claimSlot, completeFire, startedOutcome, type Claim } from './claim.ts';
import { outcomeOfEarlierForward, type Outcome, type QueuedSlot } from './fire.ts';
import { forwardSlot } from './forward.ts';
import { outcomeWithoutBuild } from './rules.ts';
import { startScheduledRun } from './start-run.ts';
import { recordRetryReason } from './store.ts';
import { waitForEarlierRun } from './wait.ts';

/** A message that comes earlier than this goes back to the queue instead of keeping a worker waiting. */
const LONGEST_WAIT = 5 * SECOND;

/**
 * Acts on a slot, once. `owner` is the id of the message, whose redelivery finishes what a crash left half done.
 * In a crowd it stops when the first jobs wait and answers with a message for the records, so that other slots go first.
 */
export async function fireSlot(
  context: Context,
  slot: QueuedSlot,
  owner: string,
  isCrowded = false,
): Promise<MessageOf<'started'> | undefined> {
  const { at = slot.slot } = slot;
  const early = at - context.clock.now();
  if (early > LONGEST_WAIT) throw new Unavailable('the slot has not come yet', { retryAfter: early });
  await context.clock.sleepUntil(at);

  const claim = await claimSlot(context, slot, owner);
  if (!claim) return undefined;
  // A retry does everything itself: the way to the recorder may be what failed.
  const inHaste = isCrowded && claim.fire.claims === 1;
  const result = await dispatch(context, claim, inHaste).catch(async (error: unknown): Promise<Outcome> => {
    if (error instanceof LimitReached) return { outcome: 'skipped', reason: error.message };
    if (error instanceof NotFound) return { outcome: 'skipped', reason: `the repo is gone: ${error.message}` };
    if (error instanceof UserError) return { outcome: 'failed', reason: error.message };
    if (error instanceof Unavailable) await recordRetryReason(context, claim.fire, error);
    throw error;
  });
  if (inHaste && 'lateMs' in result && result.lateMs !== undefined) {
    const { repoId, scheduleId } = slot;
    return { kind: 'started', repoId, scheduleId, slot: slot.slot, lateMs: result.lateMs };
  }
  await ('waitFor' in result
    ? waitForEarlierRun(context, claim, result.waitFor)
    : completeFire(context, claim, result));
  return undefined;
}

async function dispatch(
  context: Context,
  { fire, repo, schedule, run }: Claim,
  inHaste: boolean,
): ReturnType<typeof startScheduledRun> {
  if (run) return startedOutcome(await advanceRun(context, run));
  const sent = outcomeOfEarlierForward(fire, 'Belfry was interrupted while it forwarded the slot');
  if (sent) return sent;
  if (!repo || !schedule) return { outcome: 'skipped', reason: 'the schedule was removed before its run could start' };
  const act = schedule.target === 'host' ? forwardSlot : startScheduledRun;
  return outcomeWithoutBuild(fire, schedule, repo, context.settings) ?? act(context, fire, repo, schedule, inHaste);
}
