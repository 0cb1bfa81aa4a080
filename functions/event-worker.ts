/** Consumes the event queue: webhook events, syncs and finished runs. */
import { decodeMessage } from '../lib/platform/aws/messages.ts';
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { handleEventMessage } from '../lib/server/event-queue.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'events', ({ body, requireIsolation }) => {
    const message = decodeMessage(body);
    // The sweep has resumed a sync that never ended, which may be what crashed the last worker.
    if (message.kind === 'sync' && message.resumed) requireIsolation();
    return handleEventMessage(context, message);
  });
}

export const handler = onLambda(createHandler);
