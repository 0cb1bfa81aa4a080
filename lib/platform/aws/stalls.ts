import type { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { performance } from 'node:perf_hooks';
import { Readable } from 'node:stream';

type RequestHandler = DynamoDBClient['config']['requestHandler'];

/** Timers are not exact, and a remainder below this is not worth another one. */
const TOLERANCE = 20;

/**
 * Fails a request once the process has sat idle for `limit` without its whole reply, with an error that the SDK retries.
 * Time in which the process was busy does not count: the reply may have been waiting in its socket all along, and
 * repeating a herd's requests would only add to the load.
 */
export function failWhenStalled(handler: RequestHandler, limit: number): void {
  const handle = handler.handle.bind(handler) as (request: unknown, options: object) => Promise<{ response: unknown }>;
  const guarded = async (
    request: { headers: Record<string, string> },
    options: { abortSignal?: AbortSignal } = {},
  ): Promise<unknown> => {
    // A long poll is meant to wait. Aborting it would not stop SQS from handing it messages, which would then stay
    // hidden until their visibility timeout.
    if (request.headers['x-amz-target']?.endsWith('.ReceiveMessage')) {
      return handle(request, { ...options, requestTimeout: 0 });
    }
    const stall = new AbortController();
    const stopWatching = afterIdling(limit, () => {
      stall.abort(Object.assign(new Error(`AWS did not answer within ${limit} ms`), { name: 'TimeoutError' }));
    });
    const abortSignal = options.abortSignal ? AbortSignal.any([options.abortSignal, stall.signal]) : stall.signal;
    try {
      const result = await handle(request, { ...options, abortSignal });
      const { body } = result.response as { body: unknown };
      // The headers have come. If the body stalls, the abort resets the connection, which the SDK retries too.
      if (body instanceof Readable) body.once('close', stopWatching);
      else stopWatching();
      return result;
    } catch (error) {
      stopWatching();
      throw stall.signal.aborted ? (stall.signal.reason as Error) : error;
    }
  };
  Object.assign(handler, { handle: guarded });
}

/** Calls `act` once the event loop has been idle for `duration` in total. Returns a function that cancels the call. */
function afterIdling(duration: number, act: () => void): () => void {
  const end = performance.nodeTiming.idleTime + duration;
  const check = (): void => {
    const left = end - performance.nodeTiming.idleTime;
    if (left > TOLERANCE) timer = setTimeout(check, left);
    else act();
  };
  let timer = setTimeout(check, duration);
  return () => clearTimeout(timer);
}
