import type { Context } from '../../platform/context.ts';
import { advanceRun } from './advance.ts';
import { stateForRerun } from './reopen.ts';
import { hasPendingRetry, IF_RETRY_PENDING } from './retry-state.ts';
import { hasCommitStatus, recheckSoon, type Run } from './run.ts';

interface NextAttempt {
  failedOnly: boolean;
  actor?: string;
  /** Nobody asked for the attempt, so it must not start once its retry has been dropped. */
  isAutomatic?: boolean;
}

/**
 * Starts the next attempt of a finished run, which the caller has reserved in the ledger. Returns undefined if somebody
 * else got there first. An attempt that a person starts takes the place of a pending retry.
 */
export async function startNextAttempt(
  context: Context,
  run: Run,
  { failedOnly, actor, isAutomatic }: NextAttempt,
): Promise<Run | undefined> {
  const isRetry = hasPendingRetry(run) || undefined;
  const reopened = await context.table.update<Run>(run, {
    set: {
      ...stateForRerun(run, failedOnly),
      status: 'queued',
      finishedAt: undefined,
      cancelled: undefined,
      announced: undefined,
      rerunBy: actor,
      isRetry,
      retryAt: undefined,
      retryDropped: undefined,
      ...recheckSoon(context, run.id),
    },
    add: { attempt: 1, revision: 1 },
    if: isAutomatic ? `#attempt = :attempt AND ${IF_RETRY_PENDING}` : '#attempt = :attempt',
    values: { attempt: run.attempt },
  });
  if (!reopened) return undefined;
  if (hasCommitStatus(run) || isRetry) await context.queues.send('events', { kind: 'run-reopened', runId: run.id });
  return advanceRun(context, reopened);
}
