/** A machine that sleeps, a process that is suspended, and a wall clock that is set. */
import { GetQueueAttributesCommand, SendMessageCommand } from '@aws-sdk/client-sqs';
import { setImmediate } from 'node:timers/promises';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { encodeMessage } from '../../../lib/platform/aws/messages.ts';
import { startEmulators } from '../../../lib/apps/local/emulators.ts';
import { poll } from '../../../lib/apps/local/poller.ts';
import { repeat } from '../../../lib/apps/local/timers.ts';

afterEach(() => vi.useRealTimers());

it('delivers the slots that came due during a suspension at once, and one after the other', async () => {
  const emulators = await startEmulators();
  onTestFinished(emulators.stop);
  const { sqs } = createClients(emulators.endpoints);
  const QueueUrl = emulators.env.BELFRY_BUILD_QUEUE;
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] });
  for (const slot of [1, 2, 3]) {
    const MessageBody = encodeMessage({ kind: 'slot', repoId: 1, scheduleId: 1, slot });
    await sqs.send(new SendMessageCommand({ QueueUrl, MessageBody, DelaySeconds: slot * 60 }));
  }
  const seen = [];
  const invoke = async ({ Records }) => {
    const slots = Records.map(
      ({ body, attributes }) => `${JSON.parse(body).slot}/${attributes.ApproximateReceiveCount}`,
    );
    seen.push(`start ${slots}`);
    await setImmediate();
    seen.push('end');
  };
  const stopping = new AbortController();
  const polling = poll(sqs, { queue: 'builds', batchSize: 10, invoke }, { error() {} }, stopping.signal);
  // The long polls were sent first, so they are waiting once these have been answered.
  for (let sent = 0; sent < 3; sent++) await sqs.send(new GetQueueAttributesCommand({ QueueUrl }));

  // As on waking, every overdue timer fires before any socket is read.
  vi.advanceTimersByTime(4 * MINUTE);
  vi.useRealTimers();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 4 * MINUTE });
  await vi.waitFor(() => expect(seen).toHaveLength(6), 20_000);
  expect(seen).toEqual(['start 1/1', 'end', 'start 2/1', 'end', 'start 3/1', 'end']);
  stopping.abort();
  await polling;
});

it.each([
  ['forward, as after a sleep', 4 * MINUTE],
  ['back', -HOUR],
])('ticks without waiting out its timer when the clock jumps %s', async (_, jump) => {
  vi.useFakeTimers({ toFake: ['Date'], now: Date.parse('2027-01-04T11:59:31Z') });
  const task = vi.fn(async () => undefined);
  const stopping = new AbortController();
  const repeating = repeat({ period: MINUTE, offset: 30_000 }, task, stopping.signal);
  await setImmediate();
  vi.setSystemTime(Date.now() + jump);
  await vi.waitFor(() => expect(task).toHaveBeenCalledTimes(2), 20_000);
  stopping.abort();
  await repeating;
});
