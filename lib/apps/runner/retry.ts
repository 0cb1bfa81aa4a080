import { HOUR, SECOND, type Clock } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';

const FIRST_DELAY = 200;
const LONGEST_DELAY = 10 * SECOND;

/** How long a job outlasts an outage of the server. */
const PATIENCE = HOUR;

/** Jittered, so that a fleet does not return all at once to a server that has just recovered. */
export function backoff(failures: number): number {
  return Math.min(FIRST_DELAY * 2 ** (failures - 1), LONGEST_DELAY) * (0.5 + Math.random() / 2);
}

export interface RetryOptions {
  clock: Clock;
  signal: AbortSignal;
  /** Whether trying again cannot help. */
  isFinal: (error: unknown) => boolean;
}

/** Repeats `action` until it succeeds, fails for good, is aborted, or has been failing for an hour. */
export async function retry<T>(action: () => Promise<T>, { clock, signal, isFinal }: RetryOptions): Promise<T> {
  let deadline: number | undefined;
  for (let failures = 1; ; failures++) {
    signal.throwIfAborted();
    try {
      return await action();
    } catch (error) {
      deadline ??= clock.now() + PATIENCE;
      if (isFinal(error) || clock.now() >= deadline) throw error;
      await sleep(backoff(failures), signal);
    }
  }
}
