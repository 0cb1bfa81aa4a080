/** Helpers for the table's indexes, which are declared in aws/resources.ts, and for expiry and counters. */
import { toSeconds } from '../base/clock.ts';
import type { Key, Table } from './aws/table.ts';
import type { Context } from './context.ts';

/**
 * The indexes are sharded because most schedules are due at midnight, and one index partition takes only 1,000 writes a
 * second. Either count can be raised at any time. Lowering one strands the items in the shards that are no longer read.
 */
export const DUE_SHARDS = 8;
export const WAITING_SHARDS = 4;

/** The keys of the `due` index. The tick finds an item that has them once `dueAt` is near or past. */
export interface Due {
  dueShard?: string;
  dueAt?: number;
}

/** Set these fields in an update to take an item out of the `due` index. */
export const NOT_DUE = { dueShard: undefined, dueAt: undefined };

export function duePartition(kind: 'schedule' | 'deadline', id: number): string {
  return `${kind}#${id % DUE_SHARDS}`;
}

/** Returns the fields that give an item a deadline. The tick's sweep finds the item from `time` on. */
export function deadlineFields(id: number, time: number): Required<Due> {
  return { dueShard: duePartition('deadline', id), dueAt: time };
}

/** Returns the field that has DynamoDB delete an item after the retention period. */
export function expiryFields({ clock, settings }: Context): { expiresAt: number } {
  return { expiresAt: toSeconds(clock.now() + settings.retention) };
}

/** An item in the `listing` index. */
export interface Listed extends Key {
  listName: string;
  listOrder: number;
}

/** The items of a list, newest first, a page at a time. The index may lag behind a write by a moment. */
export async function* readListing<T extends Listed>(table: Table, name: string, before?: number): AsyncGenerator<T[]> {
  const range = before === undefined ? undefined : '#listOrder < :before';
  const query = { index: 'listing', partition: name, range, values: { before }, descending: true } as const;
  for await (const keys of table.pages({ ...query, pageSize: 100 })) {
    yield (await table.getMany<T[]>(keys)).filter((item) => item !== undefined);
  }
}

/** Increments a counter and returns its value, starting at 1. A caller that then fails leaves a gap in the numbers. */
export async function nextNumber(table: Table, key: Key): Promise<number> {
  const counter = await table.updateFields<Key & { last: number }>(key, { add: { last: 1 }, upsert: true });
  if (!counter?.last) throw new Error('an update without a condition was refused');
  return counter.last;
}
