import { toSeconds } from '../base/clock.ts';
import type { Key, Table } from './aws/table.ts';
import type { Context } from './context.ts';

/**
 * Most people pick midnight, and one index partition takes 1,000 writes a second. Either count can be raised at any
 * time. Lowering one strands the items in the shards that are no longer read.
 */
export const DUE_SHARDS = 8;
export const WAITING_SHARDS = 4;

export interface Due {
  dueShard?: string;
  dueAt?: number;
}

export const NOT_DUE = { dueShard: undefined, dueAt: undefined };

export function duePartition(kind: 'schedule' | 'deadline', id: number): string {
  return `${kind}#${id % DUE_SHARDS}`;
}

/** Puts an item where the tick's sweep finds it from `time` on. */
export function deadlineFields(id: number, time: number): Required<Due> {
  return { dueShard: duePartition('deadline', id), dueAt: time };
}

export function expiryFields({ clock, settings }: Context): { expiresAt: number } {
  return { expiresAt: toSeconds(clock.now() + settings.retention) };
}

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

/** Counts up from 1. A failed caller leaves a gap. */
export async function nextNumber(table: Table, key: Key): Promise<number> {
  const counter = await table.updateFields<Key & { last: number }>(key, { add: { last: 1 }, upsert: true });
  if (!counter?.last) throw new Error('an update without a condition was refused');
  return counter.last;
}
