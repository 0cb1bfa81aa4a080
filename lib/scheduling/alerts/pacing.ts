/** When a destination is sent its next message, as pure functions. */
import { DAY, HOUR, MINUTE } from '../../base/clock.ts';
import type { SendFailed } from './channels/channel.ts';
import type { Batch } from './outbox.ts';

/** The ids of a digest have to fit in an item, and in a webhook's body. */
export const MAX_DIGEST_ALERTS = 2000;
/** A destination counts as failing from this attempt on, and a message that it rejects is given up. */
export const FEW_ATTEMPTS = 3;

const SHORTEST_PAUSE = MINUTE;
const LONGEST_PAUSE = 15 * MINUTE;
const LONGEST_BACKOFF = HOUR;
const RETRY_FOR = DAY;

/**
 * How long alerts gather after a message. The pause doubles while digests follow one another, so that an outage which
 * reaches the schedules one by one over hours still sends few messages. A full digest has more alerts behind it.
 */
export function pauseAfter({ alertIds: { length } }: Batch, lastPause = 0): number {
  if (length === 1 || length === MAX_DIGEST_ALERTS) return SHORTEST_PAUSE;
  return Math.min(LONGEST_PAUSE, Math.max(SHORTEST_PAUSE, 2 * lastPause));
}

/** When to try again after this many failed attempts, or undefined to give up. */
export function retryTime(batch: Batch, attempts: number, failure: SendFailed, now: number): number | undefined {
  if (batch.isTest || now - batch.createdAt >= RETRY_FOR) return undefined;
  // Retrying such a message for a day would hold up all those behind it.
  if (failure.isRejection && attempts >= FEW_ATTEMPTS) return undefined;
  const backoff = Math.min(LONGEST_BACKOFF, MINUTE * 2 ** (attempts - 1));
  return now + Math.max(backoff, failure.retryAfter ?? 0);
}
