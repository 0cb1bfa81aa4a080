import { setTimeout } from 'node:timers/promises';

/** Ends early, without an error, on `signal`. A `Clock` cannot be interrupted, so its sleep would hold up an exit. */
export async function sleep(duration: number, signal: AbortSignal): Promise<void> {
  await setTimeout(duration, undefined, { signal }).catch(() => undefined);
}
