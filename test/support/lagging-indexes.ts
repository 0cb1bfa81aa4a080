import { INDEXES } from '../../lib/platform/aws/resources.ts';

const entryName = (index, { pk, sk }) => JSON.stringify([index, pk.S, sk.S]);

/**
 * DynamoDB updates an index some time after the table, and the emulator does so at once. This hides an item from an
 * index for a while after a write has put it there. It does not go on showing an entry that was changed or removed.
 */
export class LaggingIndexes {
  #hiddenUntil = new Map();

  constructor(clock) {
    this.clock = clock;
  }

  /** Takes a call that has succeeded and its reply, and answers with the reply that the caller gets. */
  observe({ command, input }, reply, lags) {
    if (command === 'PutItem' || command === 'UpdateItem') {
      for (const [index, { partitionKey }] of Object.entries(INDEXES)) {
        const lag = typeof lags === 'number' ? lags : (lags[index] ?? 0);
        const enters = input.Item?.[partitionKey] ?? input.UpdateExpression?.includes(`#${partitionKey} = `);
        if (enters && lag > 0) this.#hiddenUntil.set(entryName(index, input.Item ?? input.Key), this.clock.now() + lag);
      }
    }
    if (command === 'Query' && input.IndexName && this.#hiddenUntil.size > 0) {
      const isVisible = (item) => (this.#hiddenUntil.get(entryName(input.IndexName, item)) ?? 0) <= this.clock.now();
      reply.output.Items = reply.output.Items.filter(isVisible);
    }
    return reply;
  }
}
