import { onLambda, queueHandler, type QueueHandler } from '../lib/aws/lambda.ts';
import type { Context } from '../lib/context.ts';
import { recordStart } from '../lib/fires/follow-up.ts';
import { decodeMessage } from '../lib/messages.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'records', async ({ body }) => {
    const message = decodeMessage(body);
    if (message.kind !== 'started') throw new Error(`a message of kind "${message.kind}" is not a record`);
    await recordStart(context, message);
  });
}

export const handler = onLambda(createHandler);
