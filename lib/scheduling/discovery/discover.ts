import type { MessageOf } from '../../platform/aws/messages.ts';
import type { Context } from '../../platform/context.ts';
import { connectionKey } from '../../platform/keys.ts';
import type { Connection } from '../../tenants/connections/connection.ts';
import { findHostConfig } from '../../tenants/hosts/store.ts';
import { addShownRepo } from './found-repo.ts';
import { listInWorker } from './list.ts';

/** Handles the message that a connection's deadline, a webhook or an unfinished request has sent. */
export async function discover(context: Context, { connectionId, repo }: MessageOf<'discover'>): Promise<void> {
  const { table, clock } = context;
  const connection = await table.get<Connection>(connectionKey(connectionId));
  if (!connection) return;
  if (connection.status !== 'awaiting_app' && (await findHostConfig(context, connection.host))) {
    return repo ? addShownRepo(context, connection, repo) : listInWorker(context, connection);
  }
  // The App was not made in time, or the host is gone. The condition spares an org that is being connected again.
  const values = { status: connection.status, now: clock.now() };
  await table.delete(connection, { if: '#status = :status AND #dueAt <= :now', values });
}
