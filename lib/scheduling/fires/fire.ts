import { SECOND } from '../../base/clock.ts';
import { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Due } from '../../platform/indexes.ts';
import type { Status } from '../../execution/runs/state.ts';

export interface Slot {
  repoId: number;
  scheduleId: number;
  slot: number;
}

/** See the message of kind `slot`. */
export interface QueuedSlot extends Slot {
  at?: number;
  since?: number;
}

export type Outcome =
  | { outcome: 'started'; reason: string; runId: number; lateMs?: number }
  | { outcome: 'forwarded'; reason: ''; link?: string }
  | { outcome: 'skipped' | 'missed' | 'failed' | 'unknown'; reason: string };

/** What became of one slot. While it is pending, its deadline is the end of its owner's lease; later, its review. */
export interface Fire extends Key, Slot, Due {
  outcome: 'pending' | 'waiting' | Outcome['outcome'];
  reason?: string;
  /** The id of the message that holds the lease. */
  owner?: string;
  /** When it was first opened. Lateness is judged by it, so retries never turn a fire into a miss. */
  claimedAt: number;
  claims: number;
  /** The slot plus its jitter. */
  firesAt?: number;
  /** It was reopened on request, so it cannot be late, nor belong to a pause. */
  backfill?: boolean;
  reopenedAt?: number;
  runStatus?: Status;
  /** Set from just before a forward is sent. */
  sending?: string;
  /** The host has taken it. */
  accepted?: boolean;
  /** The forwarded build's page. */
  link?: string;
  runId?: number;
  lateMs?: number;
  /** An outage's summary stands for `count` slots, the last of them `until`. */
  count?: number;
  until?: number;
  expiresAt: number;
}

/** Outlasts the worker, so a lease that has run out belongs to nobody who is still working. */
export const LEASE = (FUNCTIONS.worker.timeoutSeconds + 10) * SECOND;

export function isOpen({ outcome }: Pick<Fire, 'outcome'>): boolean {
  return outcome === 'pending' || outcome === 'waiting';
}

export function isBuild({ outcome }: Pick<Fire, 'outcome'>): boolean {
  return outcome === 'started' || outcome === 'forwarded';
}

export function unknownOutcome(cause: string): Outcome {
  return { outcome: 'unknown', reason: `${cause}; the build may have started on the host, so it was not sent again` };
}

/** The outcome of a fire whose forward an earlier try had begun. Undefined if none had. */
export function outcomeOfEarlierForward({ sending, accepted, link }: Fire, cause: string): Outcome | undefined {
  if (!sending) return undefined;
  return accepted ? { outcome: 'forwarded', reason: '', link } : unknownOutcome(cause);
}

/** Only such a fire may be reopened. */
export function startedNothing(outcome: Fire['outcome']): boolean {
  return outcome === 'skipped' || outcome === 'missed' || outcome === 'failed';
}
