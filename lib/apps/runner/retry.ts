import { HOUR, SECOND, type Clock } from '../../base/clock.ts';
import { retryWithPolicy } from '../../base/retry.ts';
import { sleep } from '../../base/sleep.ts';

const FIRST_DELAY = 200;
const LONGEST_DELAY = 10 * SECOND;

/** How long a running job survives an outage of the server. */
const TIME_LIMIT = HOUR;

/**
 * Returns the delay before the next attempt. It is jittered, so that runners do not all return at once to a server that
 * has just recovered.
 */
export function backoff(failures: number): number {
  return Math.min(FIRST_DELAY * 2 ** (failures - 1), LONGEST_DELAY) * (0.5 + Math.random() / 2);
}

export interface RetryOptions {
  clock: Clock;
  signal: AbortSignal;
  /** Whether trying again cannot help. */
  isFinal: (error: unknown) => boolean;
  /** How long to keep trying after the first failure. The default is an hour. */
  timeLimit?: number;
}

/** Repeats `action` until it succeeds, fails for good, is aborted, or has been failing for too long. */
export function retry<T>(action: () => Promise<T>, options: RetryOptions): Promise<T> {
  const { clock, signal, isFinal, timeLimit = TIME_LIMIT } = options;
  return retryWithPolicy(action, {
    clock,
    signal,
    isFinal,
    timeLimit,
    timeLimitFrom: 'first-failure',
    wait: ({ count }) => sleep(backoff(count), signal),
  });
}
