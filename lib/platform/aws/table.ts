import {
  DeleteItemCommand,
  GetItemCommand,
  PutItemCommand,
  QueryCommand,
  UpdateItemCommand,
  type DynamoDBClient,
  type ReturnValue,
  type UpdateItemOutput,
} from '@aws-sdk/client-dynamodb';
import { BatchReader } from './batch-reader.ts';
import {
  bindPlaceholders,
  decodeItem,
  encodeItem,
  encodeKey,
  ITEM_FORMAT,
  type Key,
  type TableExpression,
  type Wire,
} from './items.ts';
import { INDEXES, TABLE, type IndexName } from './resources.ts';

export type { TableExpression, Key };

export interface Update<T> extends TableExpression {
  /** An undefined value removes the attribute. */
  set?: { [Name in keyof T]?: T[Name] | undefined };
  /** Further SET actions, such as `#results.#job = :result`. */
  assign?: string[];
  /** Further paths to remove. */
  remove?: string[];
  /** Amounts to add to numeric attributes. A missing attribute counts as 0. */
  add?: { [Name in keyof T]?: number };
  /** Creates the item if it is missing. Otherwise a missing item fails the condition. */
  upsert?: boolean;
}

export interface Query extends TableExpression {
  index?: IndexName;
  partition: string;
  /** A condition on the sort key. */
  range?: string;
  descending?: boolean;
  pageSize?: number;
}

/**
 * The installation's one DynamoDB table. Reads are strongly consistent, except from an index. A write whose condition
 * fails returns false or undefined; it does not throw.
 */
export class Table {
  readonly #client: DynamoDBClient;
  readonly #reader: BatchReader;
  readonly #name: string;

  constructor(client: DynamoDBClient, name: string) {
    this.#client = client;
    this.#reader = new BatchReader(client, name);
    this.#name = name;
  }

  async get<T extends Key>(key: Key): Promise<T | undefined> {
    const command = new GetItemCommand({ TableName: this.#name, Key: encodeKey(key), ConsistentRead: true });
    const { Item } = await this.#client.send(command);
    return Item && decodeItem<T>(Item);
  }

  /** Returns the items in the order of `keys`. Calls in the same turn of the event loop share a request. */
  async getMany<T extends Key[]>(keys: { [Index in keyof T]: Key }): Promise<Partial<T>> {
    return (await this.#reader.read(keys)).map((item) => item && decodeItem(item)) as Partial<T>;
  }

  /** Returns false if the condition failed. */
  async put<T extends Key>(item: T, condition: TableExpression = {}): Promise<boolean> {
    const command = new PutItemCommand({
      TableName: this.#name,
      Item: encodeItem(item),
      ConditionExpression: condition.if,
      ...bindPlaceholders(condition, condition.if),
    });
    return (await unlessConditionFails(this.#client.send(command))) !== undefined;
  }

  /**
   * Returns false if the item exists. The item may be the caller's own: if a reply is lost, the SDK repeats the
   * request, and the repeat finds what the first one wrote.
   */
  create<T extends Key>(item: T): Promise<boolean> {
    return this.put(item, { if: 'attribute_not_exists(#pk)' });
  }

  /** Returns the item after the update, or undefined if the condition failed. */
  async update<T extends Key>(key: Key, update: Update<T>): Promise<T | undefined> {
    const reply = await this.#sendUpdate(key, update, 'ALL_NEW');
    return reply?.Attributes && decodeItem<T>(reply.Attributes);
  }

  /** Returns only the attributes that the update set or added to, or undefined if the condition failed. */
  async updateFields<T extends Key>(key: Key, update: Update<T>): Promise<Partial<T> | undefined> {
    const reply = await this.#sendUpdate(key, update, 'UPDATED_NEW');
    return reply?.Attributes && decodeItem<T>(reply.Attributes);
  }

  /** Updates an item without reading it back. Returns false if the condition failed. */
  async tryUpdate<T extends Key>(key: Key, update: Update<T>): Promise<boolean> {
    return (await this.#sendUpdate(key, update, 'NONE')) !== undefined;
  }

  #sendUpdate<T>(key: Key, update: Update<T>, ReturnValues: ReturnValue): Promise<UpdateItemOutput | undefined> {
    const { expression, values } = buildUpdateExpression(update);
    const condition = buildUpdateCondition(update);
    const command = new UpdateItemCommand({
      TableName: this.#name,
      Key: encodeKey(key),
      UpdateExpression: expression,
      ConditionExpression: condition,
      ReturnValues,
      ...bindPlaceholders({ ...update, values }, expression, condition),
    });
    return unlessConditionFails(this.#client.send(command));
  }

  /** Returns false if the condition failed. */
  async delete(key: Key, condition: TableExpression = {}): Promise<boolean> {
    const command = new DeleteItemCommand({
      TableName: this.#name,
      Key: encodeKey(key),
      ConditionExpression: condition.if,
      ...bindPlaceholders(condition, condition.if),
    });
    return (await unlessConditionFails(this.#client.send(command))) !== undefined;
  }

  /** Reads a page only when the caller asks for it. `if` filters the items after they are read. */
  async *pages<T extends Key>(query: Query): AsyncGenerator<T[]> {
    const { partitionKey } = query.index ? INDEXES[query.index] : TABLE;
    const keyCondition = `#${partitionKey} = :partition${query.range ? ` AND ${query.range}` : ''}`;
    const values = { ...query.values, partition: query.partition };
    let start: Wire | undefined;
    do {
      const reply = await this.#client.send(
        new QueryCommand({
          TableName: this.#name,
          IndexName: query.index,
          ConsistentRead: query.index === undefined,
          KeyConditionExpression: keyCondition,
          FilterExpression: query.if,
          ScanIndexForward: !query.descending,
          Limit: query.pageSize,
          ExclusiveStartKey: start,
          ...bindPlaceholders({ ...query, values }, keyCondition, query.if),
        }),
      );
      yield (reply.Items ?? []).map(decodeItem<T>);
      start = reply.LastEvaluatedKey;
    } while (start);
  }

  /** Reads pages until it has `limit` items, or there are no more. */
  async query<T extends Key>(query: Query, limit = Infinity): Promise<T[]> {
    const items: T[] = [];
    const pageSize = query.pageSize ?? (Number.isFinite(limit) ? limit : undefined);
    for await (const page of this.pages<T>({ ...query, pageSize })) {
      items.push(...page);
      if (items.length >= limit) break;
    }
    return items.slice(0, limit);
  }
}

/** Pads a whole number, so that keys sort as the numbers do. */
export function sortableNumber(value: number): string {
  return String(value).padStart(16, '0');
}

function buildUpdateExpression<T>(update: Update<T>): { expression: string; values: Record<string, unknown> } {
  const values: Record<string, unknown> = { ...update.values, format: ITEM_FORMAT };
  const actions = { SET: [...(update.assign ?? [])], REMOVE: [...(update.remove ?? [])], ADD: [] as string[] };
  if (update.upsert) actions.SET.push('#v = if_not_exists(#v, :format)');
  for (const [name, value] of Object.entries(update.set ?? {})) {
    values[`set_${name}`] = value;
    if (value === undefined) actions.REMOVE.push(`#${name}`);
    else actions.SET.push(`#${name} = :set_${name}`);
  }
  for (const [name, value] of Object.entries(update.add ?? {})) {
    values[`add_${name}`] = value;
    actions.ADD.push(`#${name} :add_${name}`);
  }
  const expression = Object.entries(actions)
    .filter(([, list]) => list.length > 0)
    .map(([verb, list]) => `${verb} ${list.join(', ')}`)
    .join(' ');
  return { expression, values };
}

/** DynamoDB's update creates a missing item, so every update but an upsert also requires that the item exists. */
function buildUpdateCondition<T>({ if: condition, upsert }: Update<T>): string | undefined {
  if (upsert) return condition;
  const exists = 'attribute_exists(#pk)';
  if (!condition) return exists;
  // Parentheses are added only where they are needed, because DynamoDB refuses redundant ones.
  return condition.includes(' OR ') ? `${exists} AND (${condition})` : `${exists} AND ${condition}`;
}

async function unlessConditionFails<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (error instanceof Error && error.name === 'ConditionalCheckFailedException') return undefined;
    throw error;
  }
}
