import { z } from 'zod';
import { time } from './common.ts';

/** What a run and a fire both show of their retries. */
export const retryShape = z.object({
  retry_at: time.describe('When its failed jobs are to be retried; 0 if no retry is pending'),
  retry_dropped: z.string().describe('Why its failure was not retried, although the schedule had retries left'),
  flaky: z.boolean().describe('It failed, and then passed on a retry'),
});

export type RetryJson = z.output<typeof retryShape>;
