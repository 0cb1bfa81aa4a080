import { setTimeout } from 'node:timers/promises';

/**
 * Sleeps for `duration` ms, or until `signal` aborts, which is not an error. Use this where `Clock.sleepUntil`, which
 * cannot be interrupted, would delay the process's exit.
 */
export async function sleep(duration: number, signal: AbortSignal): Promise<void> {
  await setTimeout(duration, undefined, { signal }).catch(() => undefined);
}
