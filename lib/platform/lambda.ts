/** Wrappers that turn the code in lib/ into Lambda handlers. */
import middy from '@middy/core';
import type { Context as LambdaContext, SQSBatchResponse, SQSEvent } from 'aws-lambda';
import type { QueueName } from './aws/resources.ts';
import { createContext, type Context } from './context.ts';
import { handleBatch, type Consumer } from './queue-consumer/batch.ts';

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

/** Logs a handler's error and rethrows it, so that Lambda counts it. Flushes the metrics after every invocation. */
export function withLogging<Event, Result>(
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

/**
 * Builds the handler for a queue. A message that fails is retried after a short backoff, without the rest of its batch.
 * A message that kills its worker is isolated; see queue-consumer/batch.ts. If `handle` returns a message, it is sent
 * to the queue `next`.
 */
export function queueHandler(
  context: Context,
  queue: QueueName,
  handle: Consumer['handle'],
  next?: QueueName,
): QueueHandler {
  return withLogging(context, ({ Records }: SQSEvent) => handleBatch(context, { queue, handle, next }, Records));
}
