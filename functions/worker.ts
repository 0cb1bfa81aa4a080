/** Consumes the build queue: fires slots, advances runs and handles deadlines. */
import { decodeMessage } from '../lib/platform/aws/messages.ts';
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { handleBuildMessage } from '../lib/server/build-queue.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(
    context,
    'builds',
    (delivery) => handleBuildMessage(context, decodeMessage(delivery.body), delivery),
    'records',
  );
}

export const handler = onLambda(createHandler);
