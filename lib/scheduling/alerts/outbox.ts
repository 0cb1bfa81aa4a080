/** A destination's partition: its outbox, an entry for each alert that waits, and the log of its deliveries. */
import { DAY, toSeconds } from '../../base/clock.ts';
import { sortableNumber, type Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { Due } from '../../platform/indexes.ts';
import { outboxKey } from '../../platform/keys.ts';
import type { Scope } from '../../tenants/access/scope.ts';
import type { AlertKind } from './alert.ts';

export const ENTRY_PREFIX = 'alert#';
export const DELIVERY_PREFIX = 'delivery#';
/** The partition of the destinations that keep failing, which `belfry doctor` reads. */
export const FAILING_DESTINATIONS = 'failing-destinations';

/** However short the retention is, an alert outlasts its retries. */
const MIN_KEPT_FOR = 7 * DAY;

/** The alerts that are sent together. They are fixed before the first attempt, so that every repeat is the same. */
export interface Batch {
  /** The alert's id, or for a digest one derived from its alerts' ids. */
  id: number;
  /** Its place in the destination's log. */
  number: number;
  alertIds: number[];
  createdAt: number;
  isTest?: true;
}

/**
 * Nothing is sent before the outbox's deadline, which is the end of a lease, of a wait for a retry, or of the pause in
 * which a digest gathers. The deadline is removed only when nothing waits.
 */
export interface Outbox extends Key, Due {
  scope?: Scope;
  /** The holder of the lease. */
  owner?: string;
  /** The batch that is being sent or retried. Later alerts wait behind it, which keeps them in order. */
  batch?: Batch;
  /** The length of the last pause. */
  pause?: number;
  /** The last number that a delivery was given. */
  last?: number;
  lastAttempt?: Attempt;
}

export interface Entry extends Key {
  alertId: number;
  raisedAt: number;
  expiresAt: number;
}

export interface Attempt {
  at: number;
  /** Absent if the attempt succeeded. */
  error?: string;
}

export const DELIVERY_STATUSES = ['delivered', 'retrying', 'failed'] as const;

export interface Delivery extends Key, Batch {
  status: (typeof DELIVERY_STATUSES)[number];
  counts: Partial<Record<AlertKind, number>>;
  attempts: Attempt[];
  retryAt?: number;
  expiresAt: number;
}

export interface FailingDestination extends Key, Required<Attempt> {
  name: string;
  scope: Scope;
  expiresAt: number;
}

export function entryKey(destinationId: number, alertId: number): Key {
  return { pk: outboxKey(destinationId).pk, sk: ENTRY_PREFIX + sortableNumber(alertId) };
}

export function deliveryKey(destinationId: number, number: number): Key {
  return { pk: outboxKey(destinationId).pk, sk: DELIVERY_PREFIX + sortableNumber(number) };
}

export function failingKey(destinationId: number): Key {
  return { pk: FAILING_DESTINATIONS, sk: sortableNumber(destinationId) };
}

export function alertExpiry({ clock, settings }: Context): { expiresAt: number } {
  return { expiresAt: toSeconds(clock.now() + Math.max(settings.retention, MIN_KEPT_FOR)) };
}

/** Entries and the log expire by themselves. */
export async function deleteOutbox({ table }: Context, destinationId: number): Promise<void> {
  await table.delete(failingKey(destinationId));
  await table.delete(outboxKey(destinationId));
}
