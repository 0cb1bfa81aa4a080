import { onLambda, queueHandler, type QueueHandler } from '../lib/aws/lambda.ts';
import type { Context } from '../lib/context.ts';
import { handleEvent } from '../lib/events/worker.ts';
import { decodeMessage } from '../lib/messages.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'events', ({ body, requireIsolation }) => {
    const message = decodeMessage(body);
    if (message.kind === 'sync' && message.resumed) requireIsolation();
    return handleEvent(context, message);
  });
}

export const handler = onLambda(createHandler);
