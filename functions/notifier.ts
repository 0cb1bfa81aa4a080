/** Consumes the alert queue: routes alerts to their destinations, and delivers them. */
import { decodeMessage } from '../lib/platform/aws/messages.ts';
import type { Context } from '../lib/platform/context.ts';
import { onLambda, queueHandler, type QueueHandler } from '../lib/platform/lambda.ts';
import { outboxDeadlinePassed } from '../lib/scheduling/alerts/deliver.ts';
import { routeAlert } from '../lib/scheduling/alerts/route.ts';

export function createHandler(context: Context): QueueHandler {
  return queueHandler(context, 'alerts', async ({ body }) => {
    const message = decodeMessage(body);
    if (message.kind === 'alert') return routeAlert(context, message.alertId);
    if (message.kind === 'outbox') return outboxDeadlinePassed(context, message.destinationId);
    throw new Error(`a message of kind "${message.kind}" does not belong on the alert queue`);
  });
}

export const handler = onLambda(createHandler);
