/** Consumes the dead-letter queue: stores each message for the operator, and completes its fire if it has one. */
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { storeDeadLetter } from '../lib/server/operations/dead-letters.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'deadLetters', ({ body, messageId }) => storeDeadLetter(context, body, messageId));
}

export const handler = onLambda(createHandler);
