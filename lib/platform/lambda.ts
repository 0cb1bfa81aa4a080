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

/** A failure is logged and then thrown on, so that Lambda counts it. Metrics are flushed either way. */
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

/** A message that fails comes back alone, after a short backoff. One that kills its worker is isolated; see batch.ts. */
export function queueHandler(
  context: Context,
  queue: QueueName,
  handle: Consumer['handle'],
  next?: QueueName,
): QueueHandler {
  return withLogging(context, ({ Records }: SQSEvent) => handleBatch(context, { queue, handle, next }, Records));
}
