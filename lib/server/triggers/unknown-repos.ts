/** Tells a connection about the repos that a webhook shows and Belfry does not have. */
import type { Context } from '../../platform/context.ts';
import { findConnection, ownerOf } from '../../tenants/connections/connection.ts';
import type { HostEvent, ShownRepo } from '../../tenants/hosts/events.ts';
import { wasRemoved } from '../../scheduling/discovery/found-repo.ts';

/** Returns whether a message was queued. */
export async function queueFoundRepo(context: Context, host: string, shown: ShownRepo): Promise<boolean> {
  const { externalId, path } = shown;
  const connection = await findConnection(context, host, ownerOf(path));
  if (!connection || (await wasRemoved(context, host, shown))) return false;
  await context.queues.send('events', { kind: 'discover', connectionId: connection.id, repo: { externalId, path } });
  return true;
}

/** A delivery about many repos is an App's installation on one org, and one listing covers them all. */
export async function queueListing(context: Context, host: string, events: HostEvent[]): Promise<boolean> {
  const [first, second] = events.filter(({ kind }) => kind === 'repo');
  if (!first || !second) return false;
  const connection = await findConnection(context, host, ownerOf(first.repo.path));
  if (connection) await context.queues.send('events', { kind: 'discover', connectionId: connection.id });
  return connection !== undefined;
}
