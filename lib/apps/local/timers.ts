import { SECOND } from '../../base/clock.ts';
import { sleep } from '../../base/sleep.ts';

/**
 * How often the wall clock is read. A timer alone would not do: it stops while the machine sleeps, and ignores changes
 * to the clock.
 */
const CHECK_INTERVAL = SECOND;

/** Runs `task` now, and then whenever the wall clock is `offset` past a multiple of `period`, until `signal` aborts. */
export async function repeat(
  { period, offset }: { period: number; offset: number },
  task: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  const currentPeriod = (): number => Math.floor((Date.now() - offset) / period);
  while (!signal.aborted) {
    const started = currentPeriod();
    await task();
    // A clock that is set back also ends the period, or nothing would run until it had caught up.
    while (!signal.aborted && currentPeriod() === started) {
      await sleep(Math.min(CHECK_INTERVAL, (started + 1) * period + offset - Date.now()), signal);
    }
  }
}
