/** A retry is a rerun of the failed jobs that Belfry starts by itself. These rules do no I/O. */

/** What a run, or the fire of a forwarded build, stores about the retry of its latest attempt. */
export interface RetryState {
  /** When the retry of the failed attempt is due. It stays if the retry is dropped. */
  retryAt?: number;
  /** Why the failed attempt is not retried, although its schedule had retries left. */
  retryDropped?: string;
  /** The attempt began while a retry was pending. The failure before it was not counted, so its own result is. */
  isRetry?: boolean;
  /** For a forwarded build: a random token, written just before its rerun is asked for, so that no other try asks. */
  rerunning?: string;
}

/** Returns when the pending retry is due, or undefined if there is none. */
export function pendingRetryTime({ retryAt, retryDropped, rerunning }: RetryState): number | undefined {
  return retryDropped === undefined && rerunning === undefined ? retryAt : undefined;
}

export function hasPendingRetry(state: RetryState): boolean {
  return pendingRetryTime(state) !== undefined;
}

/** The failure was first reported with a retry to come, and has become final since. */
export function wasRetryWithdrawn({ retryAt, retryDropped }: RetryState): boolean {
  return retryAt !== undefined && retryDropped !== undefined;
}

/** A build is flaky if it failed, and then passed on a retry. */
export function isFlaky({ isRetry }: RetryState, status: string | undefined): boolean {
  return isRetry === true && status === 'success';
}

/** A write condition: the same as `hasPendingRetry`. */
export const IF_RETRY_PENDING =
  'attribute_exists(#retryAt) AND attribute_not_exists(#retryDropped) AND attribute_not_exists(#rerunning)';
