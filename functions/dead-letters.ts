import { onLambda, queueHandler, type QueueHandler } from '../lib/aws/lambda.ts';
import type { Context } from '../lib/context.ts';
import { buryMessage } from '../lib/operations/dead-letters.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'deadLetters', ({ body, messageId }) => buryMessage(context, body, messageId));
}

export const handler = onLambda(createHandler);
