import { BatchGetItemCommand, type DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { setImmediate } from 'node:timers/promises';
import { chunks } from '../../base/collections.ts';
import { Unavailable } from '../../base/errors.ts';
import { encodeKey, type Key, type Wire } from './items.ts';

const MAX_KEYS = 100;
const MAX_ROUNDS = 10;
/** The base of the random wait before a retry, in milliseconds. It doubles with each round. */
const BACKOFF = 5;

/** The keys that have been asked for in this turn of the event loop, and their items. Both maps are by `itemId`. */
interface PendingBatch {
  keys: Map<string, Wire>;
  items: Promise<Map<string, Wire>>;
}

const itemId = ({ pk, sk }: Wire): string => `${pk?.S}\n${sk?.S}`;

/**
 * Combines the reads that are made in one turn of the event loop, such as those for a worker's ten messages, into
 * shared BatchGetItem requests. A read never joins a request that has already been sent, and nothing is cached, so each
 * read is as consistent as it would be alone.
 */
export class BatchReader {
  readonly #client: DynamoDBClient;
  readonly #table: string;
  #pending: PendingBatch | undefined;

  constructor(client: DynamoDBClient, table: string) {
    this.#client = client;
    this.#table = table;
  }

  /** Returns the items in the order of `wanted`, with undefined for each one that does not exist. */
  async read(wanted: Key[]): Promise<(Wire | undefined)[]> {
    if (wanted.length === 0) return [];
    this.#pending ??= this.#startBatch();
    const batch = this.#pending;
    const encoded = wanted.map(encodeKey);
    for (const key of encoded) batch.keys.set(itemId(key), key);
    const items = await batch.items;
    return encoded.map((key) => items.get(itemId(key)));
  }

  #startBatch(): PendingBatch {
    const keys = new Map<string, Wire>();
    const items = setImmediate().then(() => {
      this.#pending = undefined;
      return this.#fetch([...keys.values()]);
    });
    return { keys, items };
  }

  async #fetch(keys: Wire[]): Promise<Map<string, Wire>> {
    const found = new Map<string, Wire>();
    for (const chunk of chunks(keys, MAX_KEYS)) {
      let unread = chunk;
      for (let round = 0; unread.length > 0; round++) {
        if (round === MAX_ROUNDS) throw new Unavailable('the table is throttling reads');
        // DynamoDB returns throttled keys as unprocessed. The SDK retries only when a whole request is throttled.
        if (round > 0) await new Promise((resolve) => setTimeout(resolve, Math.random() * 2 ** round * BACKOFF));
        const RequestItems = { [this.#table]: { Keys: unread, ConsistentRead: true } };
        const reply = await this.#client.send(new BatchGetItemCommand({ RequestItems }));
        for (const item of reply.Responses?.[this.#table] ?? []) found.set(itemId(item), item);
        unread = reply.UnprocessedKeys?.[this.#table]?.Keys ?? [];
      }
    }
    return found;
  }
}
