import { decodeMessage } from '../lib/platform/aws/messages.ts';
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { handleEventMessage } from '../lib/server/event-queue.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'events', ({ body, requireIsolation }) => {
    const message = decodeMessage(body);
    if (message.kind === 'sync' && message.resumed) requireIsolation();
    return handleEventMessage(context, message);
  });
}

export const handler = onLambda(createHandler);
