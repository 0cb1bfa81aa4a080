import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import type { Context } from '../lib/platform/context.ts';
import { decodeMessage } from '../lib/platform/aws/messages.ts';
import { work } from '../lib/server/build-queue.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(
    context,
    'builds',
    (delivery) => work(context, decodeMessage(delivery.body), delivery),
    'records',
  );
}

export const handler = onLambda(createHandler);
