import { onTestFinished } from 'vitest';
import { range } from '../../lib/base/collections.ts';
import { FUNCTIONS } from '../../lib/platform/aws/resources.ts';

/** Has the world's queues served by several processes at once, which share nothing but AWS, as Lambda's do. */
export function useSeparateWorkers(world, count) {
  const workers = range(count).map(() => {
    world.configure({});
    return world.functions;
  });
  let next = 0;
  const serve = async (name, { queue, batchSize }) => {
    const Records = world.queues.receive(queue, batchSize);
    if (Records.length === 0) return;
    const { batchItemFailures } = await workers[next++ % count][name]({ Records });
    const failed = batchItemFailures.map(({ itemIdentifier }) => itemIdentifier);
    for (const { messageId } of Records) if (!failed.includes(messageId)) world.queues.remove(messageId);
  };
  const consumers = Object.entries(FUNCTIONS).filter(([, { trigger }]) => trigger.kind === 'queue');
  onTestFinished(() => void delete world.settle);
  world.settle = async () => {
    while (world.queues.nextTime() <= world.time) {
      for (const [name, { trigger }] of consumers) await Promise.all(workers.map(() => serve(name, trigger)));
    }
  };
}
