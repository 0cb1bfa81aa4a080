/** Consumes the record queue: completes the fires whose records a worker deferred in a herd. */
import { decodeMessage } from '../lib/platform/aws/messages.ts';
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { recordStart } from '../lib/scheduling/fires/complete.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'records', async ({ body }) => {
    const message = decodeMessage(body);
    if (message.kind !== 'started') throw new Error(`a message of kind "${message.kind}" is not a record`);
    await recordStart(context, message);
  });
}

export const handler = onLambda(createHandler);
