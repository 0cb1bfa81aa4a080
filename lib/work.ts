import type { Delivery } from './aws/lambda.ts';
import { FUNCTIONS } from './aws/resources.ts';
import type { Key } from './aws/table.ts';
import type { Context } from './context.ts';
import { FIRE_PREFIX, isOpen, type Fire } from './fires/fire.ts';
import { reviewFire } from './fires/follow-up.ts';
import { fireSlot } from './fires/worker.ts';
import type { Message } from './messages.ts';
import type { Repo } from './repos/repo.ts';
import { jobDeadlinePassed } from './runners/deadlines.ts';
import { advanceRun, runDeadlinePassed } from './runs/advance.ts';
import { JOB_PREFIX, type Job } from './runs/job.ts';
import { runKey, type Run } from './runs/run.ts';

/** What the worker does for each message of the build queue. It may answer with one for the recorder. */
export async function work(
  context: Context,
  message: Message,
  { messageId, batchSize }: Delivery,
): Promise<Message | void> {
  switch (message.kind) {
    case 'slot':
      // Behind a full batch, more messages are likely to be waiting.
      return fireSlot(context, message, messageId, batchSize >= FUNCTIONS.worker.trigger.batchSize);
    case 'run': {
      const run = await context.table.get<Run>(runKey(message.runId));
      if (run) await advanceRun(context, run);
      return;
    }
    case 'deadline':
      return deadlinePassed(context, message, messageId);
    default:
      throw new Error(`a message of kind "${message.kind}" does not belong on the build queue`);
  }
}

async function deadlinePassed(context: Context, key: Key, messageId: string): Promise<void> {
  const item = await context.table.get<Fire | Job | Repo | Run>(key);
  // The index lags, and the item may have moved on while the message was queued.
  if (item?.dueAt === undefined || item.dueAt > context.clock.now()) return;
  if (key.pk.startsWith(FIRE_PREFIX)) await fireDeadlinePassed(context, item as Fire, messageId);
  else if (key.sk.startsWith(JOB_PREFIX)) await jobDeadlinePassed(context, item as Job);
  else if ('host' in item) await context.queues.send('events', { kind: 'sync', repoId: item.id });
  else await runDeadlinePassed(context, item as Run);
}

async function fireDeadlinePassed(context: Context, fire: Fire, messageId: string): Promise<void> {
  await (isOpen(fire) ? fireSlot(context, fire, messageId) : reviewFire(context, fire));
}
