import { MINUTE } from '../../base/clock.ts';
import { truncate } from '../../base/text.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { alertKey } from '../../platform/keys.ts';
import type { Alert, StoredAlert } from './alert.ts';
import { alertExpiry } from './outbox.ts';

const MAX_REASON_LENGTH = 1000;
const MAX_JOB_LENGTH = 255;
const MAX_LINK_LENGTH = 1000;

/**
 * Stores an alert for the notifier to deliver. Raising an id again changes nothing, so a caller raises first, and then
 * records that it has.
 */
export async function raiseAlert(context: Context, alert: Alert): Promise<void> {
  const { table, queues, clock } = context;
  const now = clock.now();
  // An update, because the recorder's role may not put items.
  const isNew = await table.tryUpdate<StoredAlert>(alertKey(alert.id), {
    set: {
      ...alert,
      reason: truncate(alert.reason, MAX_REASON_LENGTH),
      job: alert.job && truncate(alert.job, MAX_JOB_LENGTH),
      link: alert.link && alert.link.length <= MAX_LINK_LENGTH ? alert.link : undefined,
      raisedAt: now,
      ...deadlineFields(alert.id, now + MINUTE),
      ...alertExpiry(context),
    },
    upsert: true,
    if: 'attribute_not_exists(#pk)',
  });
  // If the queue refuses the message, the sweep sends another.
  if (isNew) await queues.sendAll('alerts', [{ message: { kind: 'alert', alertId: alert.id } }]);
}
