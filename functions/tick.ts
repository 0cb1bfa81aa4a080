/** Invoked by EventBridge once a minute: queues the coming slots and sweeps the deadlines. */
import type { Context } from '../lib/platform/context.ts';
import { onLambda, withLogging, type Handler } from '../lib/platform/lambda.ts';
import { tick } from '../lib/scheduling/tick/tick.ts';
import { recordTick } from '../lib/server/operations/heartbeat.ts';

/** The event's own time is ignored: it may be late or repeated, and the cursors say what is left to do. */
export function createHandler(context: Context): Handler<unknown, void> {
  return withLogging(context, async () => {
    await tick(context);
    await recordTick(context);
  });
}

export const handler = onLambda(createHandler);
