import type { Context } from '../../platform/context.ts';
import { trySend } from './channels/send.ts';
import type { Destination } from './destination.ts';
import { countKinds, loadNotification } from './notification.ts';
import { alertExpiry, deliveryKey, failingKey } from './outbox.ts';
import type { Attempt, Batch, Delivery, FailingDestination } from './outbox.ts';
import { FEW_ATTEMPTS, retryTime } from './pacing.ts';

/** Sends a batch once, and writes the attempt to the destination's log after the `earlier` ones. */
export async function attemptDelivery(
  context: Context,
  destination: Destination,
  batch: Batch,
  earlier: Attempt[] = [],
): Promise<Delivery> {
  const { table, clock, log } = context;
  const { id, name, scope } = destination;
  const notification = await loadNotification(context, destination, batch);
  const failure = await trySend(context, destination, notification);
  const at = clock.now();
  const attempts = [...earlier, { at, error: failure?.message }];
  const retryAt = failure && retryTime(batch, attempts.length, failure, at);
  const status = !failure ? 'delivered' : retryAt === undefined ? 'failed' : 'retrying';
  const counts = countKinds(notification.alerts);
  const expiry = alertExpiry(context);
  const delivery: Delivery = {
    ...deliveryKey(id, batch.number),
    ...batch,
    status,
    counts,
    attempts,
    retryAt,
    ...expiry,
  };
  await table.put(delivery);

  const fields = { destinationId: id, delivery: batch.number, alerts: batch.alertIds.length, status };
  if (!failure) {
    log.info('alert delivered', fields);
    await table.delete(failingKey(id));
    return delivery;
  }
  log.warn('alert not delivered', { ...fields, reason: failure.message });
  if (!batch.isTest && (attempts.length >= FEW_ATTEMPTS || status === 'failed')) {
    await table.put<FailingDestination>({ ...failingKey(id), name, scope, at, error: failure.message, ...expiry });
  }
  return delivery;
}
