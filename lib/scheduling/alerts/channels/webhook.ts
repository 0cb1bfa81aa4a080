/** JSON, signed by the Standard Webhooks scheme. Receivers read these fields, so none may be renamed or removed. */
import { createHmac, randomBytes } from 'node:crypto';
import { toIso, toSeconds } from '../../../base/clock.ts';
import { countKinds, type Notification } from '../notification.ts';
import type { Channel } from './channel.ts';
import { postJson } from './post.ts';

const SECRET_PREFIX = 'whsec_';
/** With the ids of a full digest, the body stays under the 100 kB that common web frameworks take by default. */
const MAX_DETAIL_BYTES = 50_000;

export function newSigningSecret(): string {
  return SECRET_PREFIX + randomBytes(32).toString('base64');
}

export const sendWebhook: Channel = (context, { address, secret = '', mayBePrivate }, notification) => {
  const body = JSON.stringify(payload(notification));
  const id = String(notification.id);
  const timestamp = String(toSeconds(context.clock.now()));
  const key = Buffer.from(secret.slice(SECRET_PREFIX.length), 'base64');
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  const headers = { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` };
  return postJson(context, { url: address, body, headers, mayBePrivate });
};

function payload({ id, number, createdAt, alerts }: Notification): object {
  const timestamp = toIso(createdAt);
  const [first] = alerts;
  if (first && alerts.length === 1) return { type: `alert.${first.kind}`, timestamp, data: first };
  let bytes = 0;
  const data = {
    id,
    delivery: number,
    count: alerts.length,
    counts: countKinds(alerts),
    alert_ids: alerts.map((alert) => alert.id),
    alerts: alerts.filter((alert) => (bytes += Buffer.byteLength(JSON.stringify(alert))) <= MAX_DETAIL_BYTES),
  };
  return { type: 'alert.digest', timestamp, data };
}
