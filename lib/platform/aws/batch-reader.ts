import { BatchGetItemCommand, type DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { setImmediate } from 'node:timers/promises';
import { chunks } from '../../base/collections.ts';
import { Unavailable } from '../../base/errors.ts';
import { encodeKey, type Key, type Wire } from './items.ts';

const MAX_KEYS = 100;
const MAX_ROUNDS = 10;
/** In milliseconds, doubled for each round. */
const BACKOFF = 5;

const idOf = ({ pk, sk }: Wire): string => `${pk?.S}\n${sk?.S}`;

/**
 * Reads that are asked for in one turn of the event loop share their requests, as those of a worker's ten messages do.
 * Nobody joins a request that has been sent, so each read is as consistent as it would be alone.
 */
export class BatchReader {
  readonly #client: DynamoDBClient;
  readonly #table: string;
  #gathering: { keys: Map<string, Wire>; found: Promise<Map<string, Wire>> } | undefined;

  constructor(client: DynamoDBClient, table: string) {
    this.#client = client;
    this.#table = table;
  }

  async read(wanted: Key[]): Promise<(Wire | undefined)[]> {
    if (wanted.length === 0) return [];
    const { keys, found } = (this.#gathering ??= this.#gather());
    const encoded = wanted.map(encodeKey);
    for (const key of encoded) keys.set(idOf(key), key);
    const items = await found;
    return encoded.map((key) => items.get(idOf(key)));
  }

  #gather(): { keys: Map<string, Wire>; found: Promise<Map<string, Wire>> } {
    const keys = new Map<string, Wire>();
    const found = setImmediate().then(() => {
      this.#gathering = undefined;
      return this.#fetch([...keys.values()]);
    });
    return { keys, found };
  }

  async #fetch(keys: Wire[]): Promise<Map<string, Wire>> {
    const found = new Map<string, Wire>();
    for (let Keys of chunks(keys, MAX_KEYS)) {
      for (let round = 0; Keys.length > 0; round++) {
        if (round === MAX_ROUNDS) throw new Unavailable('the table is throttling reads');
        // The SDK backs off only when a whole request is throttled.
        if (round > 0) await new Promise((resolve) => setTimeout(resolve, Math.random() * 2 ** round * BACKOFF));
        const RequestItems = { [this.#table]: { Keys, ConsistentRead: true } };
        const reply = await this.#client.send(new BatchGetItemCommand({ RequestItems }));
        for (const item of reply.Responses?.[this.#table] ?? []) found.set(idOf(item), item);
        Keys = reply.UnprocessedKeys?.[this.#table]?.Keys ?? [];
      }
    }
    return found;
  }
}
