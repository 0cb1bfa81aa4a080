import { isFlaky, pendingRetryTime, type RetryState } from '../../../execution/runs/retry-state.ts';
import type { RetryJson } from '../shapes/retries.ts';
import { seconds } from './common.ts';

export function presentRetry(state: RetryState, status: string | undefined): RetryJson {
  return {
    retry_at: seconds(pendingRetryTime(state)),
    retry_dropped: state.retryDropped ?? '',
    flaky: isFlaky(state, status),
  };
}
