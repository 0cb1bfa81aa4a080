/** Receives git hosts' webhooks and queues their events. */
import type { Context } from '../lib/platform/context.ts';
import { httpHandler, jsonReply, type HttpHandler } from '../lib/platform/gateway.ts';
import { onLambda } from '../lib/platform/lambda.ts';
import { receiveWebhook } from '../lib/server/triggers/webhooks.ts';

export function createHandler(context: Context): HttpHandler {
  return httpHandler(context, async (request) => {
    const receipt = await receiveWebhook(context, request.url.pathname.replace('/webhooks/', ''), request);
    return jsonReply(receipt.status === 'queued' ? 202 : 200, receipt);
  });
}

export const handler = onLambda(createHandler);
