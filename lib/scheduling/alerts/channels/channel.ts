/** What every type of destination implements. */
import type { Context } from '../../../platform/context.ts';
import type { OpenDestination } from '../destination.ts';
import type { Notification } from '../notification.ts';

/** Sends one notification, or throws `SendFailed`. */
export type Channel = (context: Context, to: OpenDestination, notification: Notification) => Promise<void>;

/** Its message goes into the delivery log, so it holds nothing of the address or of the receiver's reply body. */
export class SendFailed extends Error {
  override name = 'SendFailed';
  /** The same message is unlikely ever to be taken. */
  readonly isRejection: boolean;
  /** The wait that the receiver asked for, in milliseconds. */
  readonly retryAfter: number | undefined;

  constructor(
    message: string,
    { isRejection = false, retryAfter }: { isRejection?: boolean; retryAfter?: number } = {},
  ) {
    super(message);
    this.isRejection = isRejection;
    this.retryAfter = retryAfter;
  }
}
