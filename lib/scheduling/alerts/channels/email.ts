/**
 * Mail through SNS, which allows one subscription for each address and topic. So the destinations that have the same
 * address share a mailbox: a partition with the subscription and a row for each of them.
 */
import { createHmac } from 'node:crypto';
import { Unavailable } from '../../../base/errors.ts';
import type { Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { encryptionKey } from '../../../tenants/secrets/store.ts';
import type { OpenDestination } from '../destination.ts';
import { SendFailed, type Channel } from './channel.ts';
import { word, type Style } from './wording.ts';

export const NO_MAIL = 'local mode cannot send mail, which needs SNS; use a slack or webhook destination here';

const NOT_SUBSCRIBED = {
  pending: 'the address has not yet confirmed the mail from AWS Notifications; a test sends that mail again',
  gone: 'the address is not subscribed; a test asks it to confirm again',
};

const PLAIN_TEXT: Style = {
  quote: (text) => text,
  link: (url) => url,
  /** SNS takes 256 KiB, and a character takes up to three bytes. */
  maxLength: 60_000,
  maxReasonLength: 1000,
};

interface Subscription extends Key {
  arn: string;
}

export const sendEmail: Channel = async (context, { address }, notification) => {
  const { mail, table } = context;
  if (!mail) throw new SendFailed(NO_MAIL, { isRejection: true });
  const recipient = await recipientOf(context, address);
  const subscription = await table.get<Subscription>(subscriptionKey(recipient));
  // SNS takes a message that nobody will get without complaint, and the log would call it delivered.
  const state = subscription ? await mail.subscriptionState(subscription.arn).catch(asSendFailure) : 'gone';
  if (state !== 'confirmed') throw new SendFailed(NOT_SUBSCRIBED[state]);
  const text = word(notification, PLAIN_TEXT);
  await mail.send(recipient, `[Belfry] ${text.split('\n', 1)[0]}`, text).catch(asSendFailure);
};

/** Subscribes a destination's address. This can be repeated, and sends no mail to an address that has confirmed. */
export async function joinMailbox(context: Context, { id, address }: OpenDestination): Promise<void> {
  const { mail, table } = context;
  if (!mail) return;
  const recipient = await recipientOf(context, address);
  await table.put(memberKey(recipient, id));
  await table.put<Subscription>({ ...subscriptionKey(recipient), arn: await mail.subscribe(address, recipient) });
}

/**
 * Unsubscribes a destination's address, unless another destination has it. One that joins at this very moment may lose
 * the subscription. Its log then says so, and a test restores it.
 */
export async function leaveMailbox(context: Context, { id, address }: OpenDestination): Promise<void> {
  const { mail, table } = context;
  if (!mail) return;
  const recipient = await recipientOf(context, address);
  const key = subscriptionKey(recipient);
  await table.delete(memberKey(recipient, id));
  const items = await table.query<Subscription>({ partition: key.pk }, 2);
  const [subscription] = items;
  if (items.length > 1 || subscription?.sk !== key.sk) return;
  await mail.unsubscribe(subscription.arn);
  await table.delete(key);
}

/** The hash is keyed, so that whoever can read the table cannot try out addresses. */
async function recipientOf(context: Context, address: string): Promise<string> {
  return createHmac('sha256', await encryptionKey(context))
    .update(`mailbox ${address}`)
    .digest('hex');
}

function subscriptionKey(recipient: string): Key {
  return { pk: `mailbox#${recipient}`, sk: 'subscription' };
}

function memberKey(recipient: string, destinationId: number): Key {
  return { pk: subscriptionKey(recipient).pk, sk: `destination#${destinationId}` };
}

function asSendFailure(error: unknown): never {
  throw error instanceof Unavailable ? new SendFailed(error.message) : error;
}
