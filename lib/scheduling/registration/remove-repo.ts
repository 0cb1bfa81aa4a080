import type { Context } from '../../platform/context.ts';
import { runKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { deleteRepoItem } from '../../tenants/repos/store.ts';
import { readCaches } from '../../execution/caches/cache.ts';
import { removeCaches } from '../../execution/caches/remove.ts';
import { cancelRun } from '../../execution/runs/cancel.ts';
import { listReservations } from '../../execution/runs/limits/ledger.ts';
import type { Run } from '../../execution/runs/run.ts';
import { listDestinations } from '../alerts/destination.ts';
import { removeDestination } from '../alerts/manage.ts';
import { releaseBadgeToken } from '../badge/address.ts';

/**
 * Removes a repo with its schedules, destinations and caches, and cancels its unfinished runs. Its history expires by
 * itself.
 */
export async function removeRepo(context: Context, repo: Repo): Promise<void> {
  const { table } = context;
  const runIds = new Set((await listReservations(context, repo.id)).map(({ runId }) => runId));
  for (const run of await table.getMany<Run[]>([...runIds].map(runKey))) {
    if (run) await cancelRun(context, run, 'the repo was removed');
  }
  for (const destination of await listDestinations(context, { repoId: repo.id })) {
    await removeDestination(context, destination);
  }
  await removeCaches(context, await readCaches(context, repo.id));
  for await (const items of table.pages({ partition: repo.pk })) {
    for (const item of items.filter(({ sk }) => sk !== repo.sk)) {
      await table.delete(item);
      await releaseBadgeToken(context, item);
    }
  }
  await deleteRepoItem(context, repo);
}
