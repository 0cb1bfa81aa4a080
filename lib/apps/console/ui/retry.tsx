import type { JSX } from 'preact';
import type { RetryJson } from '../../../server/api/shapes/retries.ts';
import { formatTime } from './time.tsx';

/** Goes beside the status of a run or a fire. Shows nothing for a first attempt without a pending retry. */
export function RetryTags({ of: { attempt, retry_at, flaky } }: { of: RetryJson & { attempt: number } }): JSX.Element {
  return (
    <>
      {attempt > 1 && <span class="tag">attempt {attempt}</span>}{' '}
      {flaky && (
        <span class="tag" title="It failed, and then passed on a retry">
          flaky
        </span>
      )}
      {retry_at > 0 && <span class="tag">retry on {formatTime(retry_at)}</span>}
    </>
  );
}

export function whyNotRetried({ retry_dropped }: RetryJson): string {
  return retry_dropped && `Not retried: ${retry_dropped}.`;
}
