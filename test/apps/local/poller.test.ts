import { GetQueueAttributesCommand, SendMessageCommand } from '@aws-sdk/client-sqs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { startEmulators } from '../../../lib/apps/local/emulators.ts';
import { poll } from '../../../lib/apps/local/poller.ts';

async function start(bodies, batchSize, invoke) {
  const emulators = await startEmulators();
  onTestFinished(emulators.stop);
  const { sqs } = createClients(emulators.endpoints);
  const QueueUrl = emulators.env.BELFRY_BUILD_QUEUE;
  for (const MessageBody of bodies) await sqs.send(new SendMessageCommand({ QueueUrl, MessageBody }));
  const stopping = new AbortController();
  const polling = poll(sqs, { queue: 'builds', batchSize, invoke }, { error() {} }, stopping.signal);
  return async function stopAndCountLeft() {
    stopping.abort();
    await polling;
    const { Attributes } = await sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }));
    return Number(Attributes.ApproximateNumberOfMessagesNotVisible);
  };
}

const failing = (...ids) => ({ batchItemFailures: ids.map((itemIdentifier) => ({ itemIdentifier })) });

test.each([
  ['reports no failure', () => failing(), 0],
  ['reports one failure', ({ Records }) => failing(Records[1].messageId), 1],
  ['names an unknown message', () => failing('unknown'), 3],
  ['throws', () => Promise.reject(new Error('broken')), 3],
])('when the handler %s, the right messages stay', async (_, handler, left) => {
  const invoke = vi.fn(handler);
  const stopAndCountLeft = await start(['a', 'b', 'c'], 10, invoke);
  await vi.waitFor(() => expect(invoke).toHaveBeenCalled(), 20_000);
  expect(invoke.mock.calls[0][0].Records[0].attributes.ApproximateReceiveCount).toBe('1');
  expect(await stopAndCountLeft()).toBe(left);
});

test('a waiting batch does not hold up the next', async () => {
  const gate = Promise.withResolvers();
  const invoke = vi.fn(() => gate.promise);
  const stopAndCountLeft = await start(['a', 'b', 'c'], 1, invoke);
  await vi.waitFor(() => expect(invoke).toHaveBeenCalledTimes(3), 20_000);
  gate.resolve();
  expect(await stopAndCountLeft()).toBe(0);
});
