import middy from '@middy/core';
import type { Context as LambdaContext, SQSBatchResponse, SQSEvent, SQSRecord } from 'aws-lambda';
import { SECOND } from '../clock.ts';
import { createContext, type Context } from '../context.ts';
import { Unavailable } from '../errors.ts';
import { tryDecodeMessage, type Message } from '../messages.ts';
import { idsOf } from '../message-ids.ts';
import type { QueueName } from './resources.ts';

export type Handler<Event, Result> = (event: Event, lambda: LambdaContext) => Promise<Result>;
export type QueueHandler = Handler<SQSEvent, SQSBatchResponse>;

/** Builds the handler at the first invocation, so that importing its file needs no environment. */
export function onLambda<Event, Result>(create: (context: Context) => Handler<Event, Result>): Handler<Event, Result> {
  let handler: Handler<Event, Result> | undefined;
  // Lambda gives a process one invocation at a time.
  let requestId = '';
  return (event, lambda) => {
    requestId = lambda.awsRequestId;
    handler ??= create(createContext(process.env, { requestId: () => requestId }));
    return handler(event, lambda);
  };
}

/** A failure is logged and then thrown on, so that Lambda counts it. Metrics are flushed either way. */
export function wrap<Event, Result>(
  { log, metrics }: Context,
  handle: Handler<Event, Result>,
): middy.MiddyfiedHandler<Event, Result> {
  return middy<Event, Result>({ timeoutEarlyInMillis: 0 })
    .onError(({ error, context }) => {
      // Returning anything from here would make middy answer with it, and swallow the error.
      log.error('invocation failed', { error, requestId: context.awsRequestId });
    })
    .handler((event, lambda) => handle(event, lambda).finally(() => metrics.flush()));
}

export interface Delivery extends SQSRecord {
  /** How many messages came in its batch. */
  batchSize: number;
}

/**
 * Handles a batch's messages side by side. One that fails comes back alone, after a short backoff. `handle` may answer
 * with a message for the queue `next`; those of a batch share a request.
 */
export function queueHandler(
  context: Context,
  queue: QueueName,
  handle: (delivery: Delivery) => Promise<Message | void>,
  next?: QueueName,
): QueueHandler {
  const handleAll = async ({ Records }: SQSEvent): Promise<SQSBatchResponse> => {
    const batchItemFailures: SQSBatchResponse['batchItemFailures'] = [];
    const rest: { record: SQSRecord; message: Message }[] = [];
    const fail = (record: SQSRecord, error: unknown): Promise<void> => {
      batchItemFailures.push({ itemIdentifier: record.messageId });
      return retryLater(context, queue, record, error);
    };
    const attempt = async (record: SQSRecord): Promise<void> => {
      try {
        const message = await handle({ ...record, batchSize: Records.length });
        if (message && !next) throw new Error(`there is no queue for the answer of kind "${message.kind}"`);
        if (message) rest.push({ record, message });
      } catch (error) {
        await fail(record, error);
      }
    };
    await Promise.all(Records.map(attempt));
    const unsent = next ? await context.queues.sendAll(next, rest) : [];
    await Promise.all(unsent.map(({ item, cause }) => fail(item.record, cause)));
    return { batchItemFailures };
  };
  return wrap(context, handleAll);
}

async function retryLater(context: Context, queue: QueueName, record: SQSRecord, error: unknown): Promise<void> {
  const { messageId, receiptHandle, attributes, body } = record;
  const receives = Number(attributes.ApproximateReceiveCount);
  const ids = { queue, messageId, ...idsOf(tryDecodeMessage(body)) };
  context.log.warn('message will be retried', { ...ids, receives, error });
  // To Lambda, an invocation that reports its failed messages has succeeded.
  context.metrics.add('MessagesFailed', 1);
  const backoff = Math.min(2 ** (receives - 1), 60) * SECOND;
  const delay = (error instanceof Unavailable ? error.retryAfter : undefined) ?? backoff;
  await context.queues.redeliver(queue, receiptHandle, delay).catch((error: unknown) => {
    context.log.warn('retry left to the visibility timeout', { ...ids, error });
  });
}
