import { onLambda, queueHandler, type QueueHandler } from '../lib/aws/lambda.ts';
import type { Context } from '../lib/context.ts';
import { decodeMessage } from '../lib/messages.ts';
import { work } from '../lib/work.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(
    context,
    'builds',
    (delivery) => work(context, decodeMessage(delivery.body), delivery),
    'records',
  );
}

export const handler = onLambda(createHandler);
