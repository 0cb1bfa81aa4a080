import { addAbortListener } from 'node:events';
import { MINUTE, type Clock } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import { Result } from '../../formats/protocol/runner_pb.ts';

const DEADLINE_CHECK_INTERVAL = 200;
/** How long steps may go on after their job was cancelled or timed out, as on GitHub. */
const GRACE = 5 * MINUTE;

/** Why a job or a step was stopped from outside, and the result that it gets. It is an abort signal's `reason`. */
export class Interruption extends Error {
  readonly result: Result;

  constructor(message: string, result: Result) {
    super(message);
    this.result = result;
  }
}

export function interruptionResult(error: unknown): Result {
  return error instanceof Interruption ? error.result : Result.FAILURE;
}

export interface TimeLimit {
  subject: 'job' | 'step';
  minutes: number | undefined;
  clock: Clock;
  signal: AbortSignal;
}

/** Runs `action` with a signal that is aborted with the given one, or when the time is up. */
export async function withTimeLimit<T>(limit: TimeLimit, action: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const { subject, minutes, clock, signal } = limit;
  if (minutes === undefined) return action(signal);

  const deadline = clock.now() + minutes * MINUTE;
  const message = `The ${subject} timed out after ${formatDuration(minutes * MINUTE)} (timeout-minutes).`;
  const timeout = new AbortController();
  const timer = setInterval(() => {
    if (clock.now() >= deadline) timeout.abort(new Interruption(message, Result.FAILURE));
  }, DEADLINE_CHECK_INTERVAL);
  try {
    return await action(AbortSignal.any([signal, timeout.signal]));
  } finally {
    clearInterval(timer);
  }
}

/** Runs `action` with a signal that is aborted a grace period after `interrupted`. */
export async function withGrace<T>(
  interrupted: AbortSignal,
  clock: Clock,
  action: (graceEnded: AbortSignal) => Promise<T>,
): Promise<T> {
  const message = `The job was stopped, and its last steps did not end within ${formatDuration(GRACE)}.`;
  const graceEnded = new AbortController();
  let deadline = Infinity;
  const listener = addAbortListener(interrupted, () => {
    deadline = clock.now() + GRACE;
  });
  const timer = setInterval(() => {
    if (clock.now() >= deadline) graceEnded.abort(new Interruption(message, interruptionResult(interrupted.reason)));
  }, DEADLINE_CHECK_INTERVAL);
  try {
    return await action(graceEnded.signal);
  } finally {
    clearInterval(timer);
    listener[Symbol.dispose]();
  }
}
