import { MINUTE, SECOND } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { Unavailable } from '../../../base/errors.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';

const PATIENCE = 5 * MINUTE;
const LONGEST_PAUSE = 15 * SECOND;

/** Repeats a read through a passing fault, such as a restart or throttling. */
export async function withRetry<Result>(io: Io, read: () => Promise<Result>): Promise<Result> {
  const deadline = io.clock.now() + PATIENCE;
  for (let attempt = 0; ; attempt++) {
    try {
      return await read();
    } catch (error) {
      if (!(error instanceof Unavailable) || io.clock.now() >= deadline) throw error;
      if (attempt === 0) printNotice(io, `warning: ${error.message} Retrying for up to ${formatDuration(PATIENCE)}.`);
      const pause = Math.max(error.retryAfter ?? 0, Math.min(2 ** attempt * SECOND, LONGEST_PAUSE));
      await io.clock.sleepUntil(Math.min(io.clock.now() + pause, deadline));
    }
  }
}
