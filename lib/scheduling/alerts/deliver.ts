/** Empties a destination's outbox, one message at a time and under a lease. */
import pMap from 'p-map';
import { SECOND } from '../../base/clock.ts';
import { deriveId, randomToken } from '../../base/ids.ts';
import { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Update } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, NOT_DUE } from '../../platform/indexes.ts';
import { outboxKey } from '../../platform/keys.ts';
import { attemptDelivery } from './attempt.ts';
import { listDestinations, type Destination } from './destination.ts';
import { deleteOutbox, deliveryKey, ENTRY_PREFIX, entryKey } from './outbox.ts';
import type { Batch, Delivery, Entry, Outbox } from './outbox.ts';
import { MAX_DIGEST_ALERTS, pauseAfter } from './pacing.ts';

const LEASE = FUNCTIONS.notifier.timeoutSeconds * SECOND;
/** More than the clocks of two functions differ. */
const CLOCK_MARGIN = 5 * SECOND;

/**
 * Returns the outbox if this call got its lease. Either way the outbox now has a deadline, at which whatever was put in
 * it before this call is found.
 */
export async function leaseOutbox(context: Context, { id, scope }: Destination): Promise<Outbox | undefined> {
  const { table, clock } = context;
  // In an outage nearly every alert finds the outbox busy. Reading first spares its item a refused write for each.
  const [seen] = await table.getMany<[Outbox]>([outboxKey(id)]);
  const now = clock.now();
  if ((seen?.dueAt ?? 0) > now) return undefined;
  const owner = randomToken();
  return table.update<Outbox>(outboxKey(id), {
    set: { scope, owner, ...deadlineFields(id, now + LEASE) },
    upsert: true,
    // The owner matches when the SDK repeats this write after a lost reply.
    if: 'attribute_not_exists(#dueAt) OR #dueAt <= :now OR #owner = :owner',
    values: { now, owner },
  });
}

/** Sends the outbox's next message, and ends the lease with the time of the one after. */
export async function deliverNext(context: Context, destination: Destination, outbox: Outbox): Promise<void> {
  const { table, clock } = context;
  const { id } = destination;
  const update = (change: Update<Outbox>): Promise<Partial<Outbox> | undefined> =>
    table.updateFields<Outbox>(outbox, { ...change, if: '#owner = :owner', values: { owner: outbox.owner } });
  const release = (until: number, set: Update<Outbox>['set'] = {}): Promise<unknown> =>
    update({ set: { ...set, owner: undefined, ...deadlineFields(id, until) } });

  let { batch } = outbox;
  if (!batch) {
    const entries = await readEntries(context, id);
    if (entries.length === 0) return void (await release(clock.now()));
    const number = (await update({ add: { last: 1 } }))?.last;
    if (number === undefined) return;
    batch = formBatch(id, entries, number, clock.now());
    if (!(await update({ set: { batch } }))) return;
  }

  // A try that died after its message was taken has left only the clearing up.
  const logged = outbox.batch && (await table.get<Delivery>(deliveryKey(id, batch.number)));
  const isOver = logged !== undefined && logged.status !== 'retrying';
  const delivery = isOver ? logged : await attemptDelivery(context, destination, batch, logged?.attempts);
  const lastAttempt = delivery.attempts.at(-1);
  if (delivery.retryAt !== undefined) return void (await release(delivery.retryAt, { lastAttempt }));

  // The entries go before the batch does, or a crash in between would send them again under another id.
  await pMap(batch.alertIds, (alertId) => table.delete(entryKey(id, alertId)), { concurrency: 32 });
  const pause = pauseAfter(batch, outbox.pause);
  await release(clock.now() + pause, { batch: undefined, pause, lastAttempt });
}

/** Sends what has gathered or is to be retried. An outbox with neither goes idle. */
export async function outboxDeadlinePassed(context: Context, destinationId: number): Promise<void> {
  const { table, clock } = context;
  const now = clock.now();
  const outbox = await table.get<Outbox>(outboxKey(destinationId));
  if (!outbox?.scope || outbox.dueAt === undefined || outbox.dueAt > now) return;
  const destination = (await listDestinations(context, outbox.scope)).find(({ id }) => id === destinationId);
  if (!destination) return deleteOutbox(context, destinationId);

  if (outbox.batch ?? (await readEntries(context, destinationId, 1))[0]) {
    const leased = await leaseOutbox(context, destination);
    if (leased) await deliverNext(context, destination, leased);
  } else if (outbox.dueAt <= now - CLOCK_MARGIN) {
    // Whoever adds an entry after that read sees the deadline as past, and takes the lease, which fails this condition.
    const unchanged = { if: '#dueAt = :dueAt', values: { dueAt: outbox.dueAt } };
    await table.tryUpdate<Outbox>(outbox, { set: { ...NOT_DUE, owner: undefined, pause: undefined }, ...unchanged });
  }
}

function readEntries({ table }: Context, destinationId: number, limit = Infinity): Promise<Entry[]> {
  const range = { range: 'begins_with(#sk, :prefix)', values: { prefix: ENTRY_PREFIX } };
  return table.query<Entry>({ partition: outboxKey(destinationId).pk, ...range }, limit);
}

/** Takes the oldest alerts, so that a recovery is never told before its failure. */
function formBatch(destinationId: number, entries: Entry[], number: number, createdAt: number): Batch {
  const oldest = entries.toSorted((one, other) => one.raisedAt - other.raisedAt).slice(0, MAX_DIGEST_ALERTS);
  const alertIds = oldest.map(({ alertId }) => alertId);
  const [first, second] = alertIds;
  const id = first !== undefined && second === undefined ? first : deriveId('digest', destinationId, ...alertIds);
  return { id, number, alertIds, createdAt };
}
