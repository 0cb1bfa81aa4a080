import { MINUTE } from '../base/clock.ts';
import { hasRoomForRecorder } from '../platform/aws/concurrency.ts';
import type { Message } from '../platform/aws/messages.ts';
import { FUNCTIONS } from '../platform/aws/resources.ts';
import type { Key } from '../platform/aws/table.ts';
import type { Context } from '../platform/context.ts';
import { parseKey, runKey } from '../platform/keys.ts';
import type { QueueDelivery } from '../platform/queue-consumer/batch.ts';
import type { Repo } from '../tenants/repos/repo.ts';
import { jobDeadlinePassed } from '../execution/fleet/deadlines.ts';
import { advanceRun, runDeadlinePassed } from '../execution/runs/advance.ts';
import { decideNextActions } from '../execution/runs/decide.ts';
import type { Job } from '../execution/runs/job.ts';
import type { Run } from '../execution/runs/run.ts';
import { isOpen, type Fire } from '../scheduling/fires/fire.ts';
import { reviewFire } from '../scheduling/fires/complete.ts';
import { fireSlot } from '../scheduling/fires/fire-slot.ts';
import { SYNC_CRASHED } from './operations/crashed-work.ts';

/** What the worker does for each message of the build queue. It may answer with one for the recorder. */
export async function handleBuildMessage(
  context: Context,
  message: Message,
  delivery: QueueDelivery,
): Promise<Message | void> {
  const { messageId, batchSize } = delivery;
  switch (message.kind) {
    case 'slot': {
      // Behind a full batch, more messages are likely to be waiting.
      const isFull = batchSize >= FUNCTIONS.worker.trigger.batchSize;
      return fireSlot(context, message, messageId, isFull && hasRoomForRecorder(context.settings.lambdaConcurrency));
    }
    case 'run': {
      const run = await context.table.get<Run>(runKey(message.runId));
      if (run) await advanceRun(context, run);
      return;
    }
    case 'deadline':
      return deadlinePassed(context, message, delivery);
    default:
      throw new Error(`a message of kind "${message.kind}" does not belong on the build queue`);
  }
}

/**
 * Work that a worker left unfinished may be what killed that worker. The sweep sends it in a new message, which does
 * not look like a redelivery, so it has to ask for isolation.
 */
async function deadlinePassed(
  context: Context,
  key: Key,
  { messageId, requireIsolation }: QueueDelivery,
): Promise<void> {
  const item = await context.table.get<Fire | Job | Repo | Run>(key);
  // The index lags, and the item may have moved on while the message was queued.
  if (item?.dueAt === undefined || item.dueAt > context.clock.now()) return;
  const { kind } = parseKey(key);
  if (kind === 'fire') {
    const fire = item as Fire;
    if (fire.outcome === 'pending' && fire.owner !== undefined) requireIsolation();
    await (isOpen(fire) ? fireSlot(context, fire, messageId) : reviewFire(context, fire));
  } else if (kind === 'job') {
    const job = item as Job;
    // A job that has only just ended is waiting for its outputs, which is no sign of a crash.
    if (job.finishedAt !== undefined && context.clock.now() - job.finishedAt >= MINUTE) requireIsolation();
    await jobDeadlinePassed(context, job);
  } else if (kind === 'repo') {
    const repo = item as Repo;
    const resumed = repo.syncLease !== undefined || repo.syncError === SYNC_CRASHED;
    await context.queues.send('events', { kind: 'sync', repoId: repo.id, ...(resumed && { resumed }) });
  } else {
    const run = item as Run;
    if (decideNextActions(run).length > 0) requireIsolation();
    await runDeadlinePassed(context, run);
  }
}
