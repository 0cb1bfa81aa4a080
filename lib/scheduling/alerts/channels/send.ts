import type { Context } from '../../../platform/context.ts';
import { openDestination, type Destination, type DestinationType } from '../destination.ts';
import type { Notification } from '../notification.ts';
import { SendFailed, type Channel } from './channel.ts';
import { sendEmail } from './email.ts';
import { sendToSlack } from './slack.ts';
import { sendWebhook } from './webhook.ts';

const CHANNELS: Record<DestinationType, Channel> = { slack: sendToSlack, webhook: sendWebhook, email: sendEmail };

/** Makes one attempt. Returns the failure if it is the destination's, and throws if it is Belfry's own. */
export async function trySend(
  context: Context,
  destination: Destination,
  notification: Notification,
): Promise<SendFailed | undefined> {
  const opened = await openDestination(context, destination);
  if (!opened) return new SendFailed('the address does not decrypt with the key in use; add the destination again');
  try {
    await CHANNELS[destination.type](context, opened, notification);
    return undefined;
  } catch (error) {
    if (error instanceof SendFailed) return error;
    throw error;
  }
}
