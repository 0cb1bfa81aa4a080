/** Routes the messages of the build queue, which the worker function consumes. */
import { MINUTE } from '../base/clock.ts';
import { hasRoomForRecorder } from '../platform/aws/concurrency.ts';
import type { Message } from '../platform/aws/messages.ts';
import { FUNCTIONS } from '../platform/aws/resources.ts';
import type { Key } from '../platform/aws/table.ts';
import type { Context } from '../platform/context.ts';
import { parseKey, runKey } from '../platform/keys.ts';
import type { QueueDelivery } from '../platform/queue-consumer/batch.ts';
import type { Connection } from '../tenants/connections/connection.ts';
import { isKeptForFires } from '../tenants/hosts/budget/budget.ts';
import type { Repo } from '../tenants/repos/repo.ts';
import { jobDeadlinePassed } from '../execution/fleet/deadlines.ts';
import { advanceRun, runDeadlinePassed } from '../execution/runs/advance.ts';
import { decideNextActions } from '../execution/runs/decide.ts';
import type { Job } from '../execution/runs/job.ts';
import { hasPendingRetry } from '../execution/runs/retry-state.ts';
import type { Run } from '../execution/runs/run.ts';
import { skipSyncIfUnchanged } from '../scheduling/discovery/unchanged.ts';
import { reviewFire } from '../scheduling/fires/complete.ts';
import { fireSlot } from '../scheduling/fires/fire-slot.ts';
import { isOpen, type Fire } from '../scheduling/fires/fire.ts';
import { retryRun } from '../scheduling/fires/retry/start-run.ts';
import type { WatchDeadline } from '../scheduling/watch/deadlines.ts';
import { watchDeadlinePassed } from '../scheduling/watch/review.ts';
import { SYNC_CRASHED } from './operations/crashed-work.ts';

/** Handles one message. If it returns a message, the worker sends that to the recorder's queue. */
export async function handleBuildMessage(
  context: Context,
  message: Message,
  delivery: QueueDelivery,
): Promise<Message | void> {
  const { messageId, batchSize } = delivery;
  switch (message.kind) {
    case 'slot': {
      // A full batch suggests a herd: more slots are probably waiting behind it.
      const isFullBatch = batchSize >= FUNCTIONS.worker.trigger.batchSize;
      const mayDeferRecords = isFullBatch && hasRoomForRecorder(context.settings.lambdaConcurrency);
      return fireSlot(context, message, messageId, { mayDeferRecords, isAlone: batchSize === 1 });
    }
    case 'run': {
      const run = await context.table.get<Run>(runKey(message.runId));
      if (run) await advanceRun(context, run);
      return;
    }
    case 'deadline':
      return handleDeadline(context, message, delivery);
    default:
      throw new Error(`a message of kind "${message.kind}" does not belong on the build queue`);
  }
}

/**
 * Resumes a fire, job, repo sync, listing, cache or run that the sweep found past its deadline.
 *
 * Work that a worker left half done may be what crashed that worker. A redelivered message is run apart from its batch
 * for that reason, but the sweep's message is new, so it has to ask for that with `requireIsolation`.
 */
async function handleDeadline(
  context: Context,
  key: Key,
  { messageId, requireIsolation }: QueueDelivery,
): Promise<void> {
  const item = await context.table.get<Connection | Fire | Job | Repo | Run | WatchDeadline>(key);
  // The index lags, and the item may have moved on while the message was queued.
  if (item?.dueAt === undefined || item.dueAt > context.clock.now()) return;
  const parsed = parseKey(key);
  const { kind } = parsed;
  if (parsed.kind === 'cache') {
    await context.queues.send('events', parsed);
  } else if (kind === 'fire') {
    const fire = item as Fire;
    if (fire.outcome === 'pending' && fire.owner !== undefined) requireIsolation();
    if (isOpen(fire)) await fireSlot(context, fire, messageId);
    else await reviewFire(context, fire);
  } else if (kind === 'job') {
    const job = item as Job;
    // A job that has only just ended is waiting for its outputs, which is no sign of a crash.
    if (job.finishedAt !== undefined && context.clock.now() - job.finishedAt >= MINUTE) requireIsolation();
    await jobDeadlinePassed(context, job);
  } else if (kind === 'repo') {
    const repo = item as Repo;
    if (await skipSyncIfUnchanged(context, repo)) return;
    const resumed = repo.syncLease !== undefined || repo.syncError === SYNC_CRASHED;
    // The deadline stays while fires need the credential, so the next sweep asks again.
    if (!resumed && (await isKeptForFires(context, repo))) return;
    await context.queues.send('events', {
      kind: 'sync',
      repoId: repo.id,
      ...(resumed ? { resumed } : { periodic: true }),
    });
  } else if (kind === 'watch') {
    await watchDeadlinePassed(context, item as WatchDeadline);
  } else if (kind === 'connection') {
    const { id, host, org } = item as Connection;
    if (await isKeptForFires(context, { host, path: org })) return;
    await context.queues.send('events', { kind: 'discover', connectionId: id });
  } else {
    const run = item as Run;
    if (decideNextActions(run).length > 0) requireIsolation();
    await (hasPendingRetry(run) ? retryRun(context, run) : runDeadlinePassed(context, run));
  }
}
