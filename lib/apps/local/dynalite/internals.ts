/** The parts of dynalite that the files beside this one patch. The package is pinned, and has no types. */
import type { CreateTableInput } from '@aws-sdk/client-dynamodb';
import type { Server } from 'node:http';
import { createRequire } from 'node:module';

export type Done<T = never> = (error?: Error | null, result?: T) => void;
export type DynaliteTable = CreateTableInput & { TableStatus?: string };

export interface Row {
  index: string;
  key: string;
  item?: object;
}

export interface Store {
  db: { open(): Promise<void>; clear(range: { gte: string; lt: string }): Promise<void>; close(): Promise<void> };
  getTable: (name: string, ...rest: [Done<DynaliteTable>] | [boolean, Done<DynaliteTable>]) => void;
  getItemDb(table: string): { createValueStream(options: object): AsyncIterable<object> };
  getIndexDb(type: 'Global', table: unknown, index: string): { batch(changes: object[], done: Done): void };
}

interface Storage {
  create: (options: { path?: string }) => Store;
  createKey(item: object, table: DynaliteTable): string;
  createIndexKey: (item: object, table: DynaliteTable, keySchema: unknown) => string;
  getIndexActions(
    indexes: unknown[],
    before: unknown,
    after: unknown,
    table: DynaliteTable,
  ): { puts: Row[]; deletes: Row[] };
  updateIndexes(store: Store, table: DynaliteTable, before: object | null, after: object | null, done: Done): void;
}

export interface Request extends Record<string, unknown> {
  ExpressionAttributeNames?: Record<string, string>;
  ExpressionAttributeValues?: Record<string, object>;
}

/** Each returns an error message, or undefined if its argument is valid. */
interface Validations {
  /** Also stores the parsed expressions on the request. */
  validateExpressions: (request: Request) => string | undefined;
  validateAttributeValue: (value: object) => string | undefined;
}

const load = createRequire(import.meta.url);

export const dynalite = load('dynalite') as (options: { path?: string; createTableMs: number }) => Server;
export const storage = load('dynalite/db/index.js') as Storage;
export const validations = load('dynalite/validations/index.js') as Validations;
