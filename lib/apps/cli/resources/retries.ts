import type { RetryJson } from '../../../server/api/shapes/retries.ts';
import { formatTime } from '../output.ts';

/** Says where the retries of a run or a fire stand. Empty for a first attempt that has none, and for an older server. */
export function formatRetry({ attempt, retry_at, retry_dropped, flaky }: RetryJson & { attempt: number }): string {
  if (retry_at) return `attempt ${attempt + 1} at ${formatTime(retry_at)}`;
  if (flaky) return `flaky: passed on attempt ${attempt}`;
  if (retry_dropped) return `attempt ${attempt} not retried: ${retry_dropped}`;
  return attempt > 1 ? `attempt ${attempt}` : '';
}
