import type { Context } from '../../platform/context.ts';
import { advanceRun } from './advance.ts';
import { hasPendingRetry, IF_RETRY_PENDING } from './retry-state.ts';
import { recheckSoon, type Run } from './run.ts';

/**
 * Cancels a run, or the pending retry of one that has failed. Returns undefined if the run had already ended for good.
 * Runners learn of the cancellation in reply to their next report.
 */
export async function cancelRun(context: Context, run: Run, reason: string): Promise<Run | undefined> {
  // If the retry has started since the run was read, the next write cancels that attempt.
  const withoutRetry = hasPendingRetry(run) ? await dropRetry(context, run, reason) : undefined;
  if (withoutRetry) return withoutRetry;
  const marked = await context.table.update<Run>(run, {
    set: { cancelled: reason, ...recheckSoon(context, run.id) },
    add: { revision: 1 },
    if: 'attribute_not_exists(#finishedAt)',
  });
  return marked && advanceRun(context, marked);
}

/**
 * Makes a failure final. Returns undefined if its retry is no longer pending. The run's end is announced again, under a
 * deadline, so that the failure is counted even if this process dies.
 */
export async function dropRetry(context: Context, run: Run, reason: string): Promise<Run | undefined> {
  const dropped = await context.table.update<Run>(run, {
    set: { retryDropped: reason, announced: undefined, ...recheckSoon(context, run.id) },
    add: { revision: 1 },
    if: `#attempt = :attempt AND ${IF_RETRY_PENDING}`,
    values: { attempt: run.attempt },
  });
  return dropped && advanceRun(context, dropped);
}
