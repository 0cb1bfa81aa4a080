import type { Context } from '../../platform/context.ts';
import { NOT_DUE } from '../../platform/indexes.ts';
import { alertKey, repoKey } from '../../platform/keys.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import type { StoredAlert } from './alert.ts';
import { deliverNext, leaseOutbox } from './deliver.ts';
import { destinationsCovering, pickDestinations, type Destination } from './destination.ts';
import { alertExpiry, entryKey, type Entry } from './outbox.ts';

/** Puts an alert in the outbox of each of its destinations, and sends it at once to those that are idle. */
export async function routeAlert(context: Context, alertId: number): Promise<void> {
  const { table } = context;
  const [alert] = await table.getMany<[StoredAlert]>([alertKey(alertId)]);
  if (alert?.dueAt === undefined) return;
  const [repo] = await table.getMany<[Repo]>([repoKey(alert.repoId)]);
  const destinations = repo ? await chooseDestinations(context, repo, alert) : [];
  // Another worker may send an entry as soon as it is there, so the name has to be stored first.
  if (repo && destinations.length > 0) await table.tryUpdate<StoredAlert>(alert, { set: { repo: fullName(repo) } });

  const entry = { alertId, raisedAt: alert.raisedAt, ...alertExpiry(context) };
  const leases = await Promise.all(
    destinations.map(async (destination) => {
      await table.put<Entry>({ ...entryKey(destination.id, alertId), ...entry });
      return { destination, outbox: await leaseOutbox(context, destination) };
    }),
  );
  // Every outbox has a deadline by now, so the alert needs its own no longer.
  await table.tryUpdate<StoredAlert>(alert, { set: NOT_DUE });

  // All are sent side by side, and each to its end, so that one destination's trouble is no other's.
  const sending = leases.flatMap(({ destination, outbox }) =>
    outbox ? [deliverNext(context, destination, outbox)] : [],
  );
  const failed = (await Promise.allSettled(sending)).find((result) => result.status === 'rejected');
  if (failed) throw failed.reason;
}

async function chooseDestinations(context: Context, repo: Repo, alert: StoredAlert): Promise<Destination[]> {
  const { picked, unknown } = pickDestinations(await destinationsCovering(context, repo), alert.alerts);
  if (unknown.length > 0) {
    context.log.warn('a schedule names no such destination', {
      repoId: repo.id,
      scheduleId: alert.scheduleId,
      unknown,
    });
  }
  return picked;
}
