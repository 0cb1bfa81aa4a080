import { DeleteMessageBatchCommand, ReceiveMessageCommand, type Message, type SQSClient } from '@aws-sdk/client-sqs';
import type { SQSBatchResponse, SQSEvent, SQSRecordAttributes } from 'aws-lambda';
import { SECOND } from '../../base/clock.ts';
import { range } from '../../base/collections.ts';
import { sleep } from '../../base/sleep.ts';
import { FUNCTIONS, type QueueName } from '../../platform/aws/resources.ts';
import type { Log } from '../../platform/context.ts';
import type { Invoke } from './functions.ts';
import { SlotOrder } from './slot-order.ts';
import { queueArn, queueUrl } from './sqs-s3.ts';

/**
 * Many batches run at once, because a worker sleeps until its slot and may wait on a slow git host, and neither must
 * delay the messages behind it.
 */
const BATCHES_IN_FLIGHT = 32;
/** How many long polls run at once. Lambda starts with the same number. */
const RECEIVERS = 5;

export interface Subscription {
  queue: QueueName;
  batchSize: number;
  maxConcurrency?: number;
  invoke: Invoke;
}

/** Does the work of Lambda's event source mapping until `signal` aborts, then waits for the batches under way. */
export async function poll(sqs: SQSClient, subscription: Subscription, log: Log, signal: AbortSignal): Promise<void> {
  const { queue, batchSize, maxConcurrency = Infinity } = subscription;
  // Each function gets the same share of the workers' concurrency as on AWS, so that builds go before the recorder here
  // too.
  const share = Math.min(1, maxConcurrency / FUNCTIONS.worker.trigger.maxConcurrency);
  const maxInFlight = Math.max(1, Math.floor(BATCHES_IN_FLIGHT * share));
  const inFlight = new Set<Promise<unknown>>();
  const receive = new ReceiveMessageCommand({
    QueueUrl: queueUrl(queue),
    MaxNumberOfMessages: Math.min(batchSize, 10),
    MessageSystemAttributeNames: ['All'],
    WaitTimeSeconds: 20,
  });
  const order = new SlotOrder();
  const deliverOrLog = (batch: Message[]): Promise<void> =>
    deliver(sqs, subscription, batch).catch((error: unknown) => log.error('batch failed', { queue, error }));
  const deliverApart = async (messages: Message[]): Promise<void> => {
    await Promise.all(separateRedeliveries(messages).map(deliverOrLog));
  };
  const keepReceiving = async (): Promise<void> => {
    while (!signal.aborted) {
      try {
        const { Messages = [] } = await sqs.send(receive, { abortSignal: signal });
        if (Messages.length === 0) continue;
        const batch: Promise<unknown> = order.deliver(Messages, deliverApart).finally(() => inFlight.delete(batch));
        inFlight.add(batch);
        while (inFlight.size >= maxInFlight) await Promise.race(inFlight);
      } catch (error) {
        if (!signal.aborted) log.error('queue unreadable', { queue, error });
        await sleep(SECOND, signal);
      }
    }
  };
  await Promise.all(range(Math.min(RECEIVERS, maxInFlight)).map(keepReceiving));
  await Promise.all(inFlight);
}

/**
 * Puts each redelivered message in a batch of its own. On Lambda, a message that may have killed its worker is sent
 * back to the queue to get its own invocation. Here it gets one at once, and the handlers run such messages one at a
 * time.
 */
function separateRedeliveries(messages: Message[]): Message[][] {
  const isRedelivered = ({ Attributes }: Message): boolean => Number(Attributes?.ApproximateReceiveCount) > 1;
  const fresh = messages.filter((message) => !isRedelivered(message));
  return [fresh, ...messages.filter(isRedelivered).map((message) => [message])].filter((batch) => batch.length > 0);
}

async function deliver(sqs: SQSClient, { queue, invoke }: Subscription, messages: Message[]): Promise<void> {
  const result = (await invoke(toSqsEvent(queueArn(queue), messages))) as Partial<SQSBatchResponse> | undefined;
  const failed = new Set<string | undefined>(result?.batchItemFailures?.map((failure) => failure.itemIdentifier));
  const done = messages.filter(({ MessageId }) => !failed.has(MessageId));
  if (done.length + failed.size !== messages.length) throw new Error('a failure names no message of the batch');
  if (done.length === 0) return;
  const Entries = done.map(({ ReceiptHandle }, index) => ({ Id: String(index), ReceiptHandle }));
  await sqs.send(new DeleteMessageBatchCommand({ QueueUrl: queueUrl(queue), Entries }));
}

export function toSqsEvent(eventSourceARN: string, messages: Message[]): SQSEvent {
  return {
    Records: messages.map(({ MessageId = '', ReceiptHandle = '', Body = '', MD5OfBody = '', Attributes }) => ({
      messageId: MessageId,
      receiptHandle: ReceiptHandle,
      body: Body,
      md5OfBody: MD5OfBody,
      attributes: Attributes as SQSRecordAttributes,
      messageAttributes: {},
      eventSource: 'aws:sqs',
      eventSourceARN,
      awsRegion: 'us-east-1',
    })),
  };
}
