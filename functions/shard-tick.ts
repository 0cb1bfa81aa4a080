/** Consumes the shard queue: does the tick's work for one shard that was too busy for the tick itself. */
import { decodeMessage } from '../lib/platform/aws/messages.ts';
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { tickShard } from '../lib/scheduling/tick/tick.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'shards', async ({ body }) => {
    const message = decodeMessage(body);
    if (message.kind !== 'shard') throw new Error(`a message of kind "${message.kind}" names no shard`);
    await tickShard(context, message.shard);
  });
}

export const handler = onLambda(createHandler);
