import { MINUTE, SECOND } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { Unavailable } from '../../../base/errors.ts';
import { retryWithPolicy } from '../../../base/retry.ts';
import type { Io } from '../io.ts';
import { printNotice } from '../output.ts';

const TIME_LIMIT = 5 * MINUTE;
const LONGEST_BACKOFF = 15 * SECOND;

/** Repeats a read through a transient failure, such as a restart or throttling. It warns the user once. */
export function withRetry<Result>(io: Io, read: () => Promise<Result>): Promise<Result> {
  return retryWithPolicy(read, {
    clock: io.clock,
    timeLimit: TIME_LIMIT,
    timeLimitFrom: 'start',
    isFinal: (error) => !(error instanceof Unavailable),
    async wait({ error, count, deadline }) {
      const { message, retryAfter = 0 } = error as Unavailable;
      if (count === 1) printNotice(io, `warning: ${message} Retrying for up to ${formatDuration(TIME_LIMIT)}.`);
      const backoff = Math.min(2 ** (count - 1) * SECOND, LONGEST_BACKOFF);
      await io.clock.sleepUntil(Math.min(io.clock.now() + Math.max(retryAfter, backoff), deadline));
    },
  });
}
