import type { Clock } from './clock.ts';

/** A failed attempt that is about to be repeated. */
export interface Failure {
  error: unknown;
  /** How many attempts have failed so far, from 1. */
  count: number;
  /** The time from which a failure is no longer retried. */
  deadline: number;
}

export interface RetryPolicy {
  clock: Clock;
  /** How long to keep trying, in milliseconds. */
  timeLimit: number;
  /** When the time limit begins. With `first-failure`, a slow first attempt uses none of it. */
  timeLimitFrom: 'start' | 'first-failure';
  /** Whether trying again cannot help. */
  isFinal: (error: unknown) => boolean;
  /** Waits until the next attempt is due. */
  wait: (failure: Failure) => Promise<void>;
  /** Checked before each attempt. */
  signal?: AbortSignal;
}

/** Repeats `action` until it succeeds. Throws its error if that is final or the time limit has passed. */
export async function retryWithPolicy<T>(action: () => Promise<T>, policy: RetryPolicy): Promise<T> {
  const { clock, timeLimit, timeLimitFrom, isFinal, wait, signal } = policy;
  let deadline = timeLimitFrom === 'start' ? clock.now() + timeLimit : undefined;
  for (let count = 1; ; count++) {
    signal?.throwIfAborted();
    try {
      return await action();
    } catch (error) {
      deadline ??= clock.now() + timeLimit;
      if (isFinal(error) || clock.now() >= deadline) throw error;
      await wait({ error, count, deadline });
    }
  }
}
