import { SECOND } from '../clock.ts';
import type { Context } from '../context.ts';
import { LimitReached, NotFound, Unavailable, UserError } from '../errors.ts';
import { advanceRun } from '../runs/advance.ts';
import { claimSlot, conclude, started, type Claim } from './claim.ts';
import { afterSending, type Outcome, type QueuedSlot } from './fire.ts';
import { forward } from './forward.ts';
import { launch } from './launch.ts';
import { refusal } from './rules.ts';
import { noteFault } from './store.ts';
import { park } from './waiting.ts';

/** A message that comes earlier than this goes back to the queue instead of keeping a worker waiting. */
const LONGEST_WAIT = 5 * SECOND;

/** Acts on a slot, once. `owner` is the id of the message, whose redelivery finishes what a crash left half done. */
export async function fireSlot(context: Context, slot: QueuedSlot, owner: string): Promise<void> {
  const { at = slot.slot } = slot;
  const early = at - context.clock.now();
  if (early > LONGEST_WAIT) throw new Unavailable('the slot has not come yet', { retryAfter: early });
  await context.clock.sleepUntil(at);

  const claim = await claimSlot(context, slot, owner);
  if (!claim) return;
  const result = await dispatch(context, claim).catch(async (error: unknown): Promise<Outcome> => {
    if (error instanceof LimitReached) return { outcome: 'skipped', reason: error.message };
    if (error instanceof NotFound) return { outcome: 'skipped', reason: `the repo is gone: ${error.message}` };
    if (error instanceof UserError) return { outcome: 'failed', reason: error.message };
    if (error instanceof Unavailable) await noteFault(context, claim.fire, error);
    throw error;
  });
  await ('waitFor' in result ? park(context, claim, result.waitFor) : conclude(context, claim, result));
}

async function dispatch(context: Context, { fire, repo, schedule, run }: Claim): ReturnType<typeof launch> {
  if (run) return started(await advanceRun(context, run));
  const sent = afterSending(fire, 'Belfry was interrupted while it forwarded the slot');
  if (sent) return sent;
  if (!repo || !schedule) return { outcome: 'skipped', reason: 'the schedule was removed before its run could start' };
  const act = schedule.target === 'host' ? forward : launch;
  return refusal(fire, schedule, repo, context.settings) ?? act(context, fire, repo, schedule);
}
