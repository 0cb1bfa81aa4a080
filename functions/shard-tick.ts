/**
 * Consumes the shard queue. It queues slots in the tick's place: those of a shard that was too busy for the tick itself,
 * and those of the branches that a worker has listed.
 */
import { decodeMessage } from '../lib/platform/aws/messages.ts';
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { queueBranches } from '../lib/scheduling/fires/branches/expand.ts';
import { tickShard } from '../lib/scheduling/tick/tick.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'shards', async ({ body }) => {
    const message = decodeMessage(body);
    if (message.kind === 'branches') return queueBranches(context, message);
    if (message.kind !== 'shard') throw new Error(`a message of kind "${message.kind}" names no shard`);
    await tickShard(context, message.shard);
  });
}

export const handler = onLambda(createHandler);
