import { pause } from '../pause.ts';

/** Runs `task` now, and then whenever the wall clock is `offset` past a multiple of `period`, until `signal` aborts. */
export async function repeat(
  { period, offset }: { period: number; offset: number },
  task: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    const started = Date.now();
    const next = started + period - ((started - offset) % period);
    await task();
    // The cap matters when the wall clock was set back. The extra millisecond keeps a timer from waking early.
    await pause(Math.min(period, Math.max(0, next - Date.now())) + 1, signal);
  }
}
