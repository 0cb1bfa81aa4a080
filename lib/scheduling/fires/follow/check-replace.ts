import { InvalidInput } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import { loadHost } from '../../../tenants/hosts/registry.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import type { Schedule } from '../../schedules/schedule.ts';

/** Refuses `overlap: replace` for a forward to a host that cannot cancel a build. Makes no request to the host. */
export async function checkReplace(
  context: Context,
  repo: Repo,
  { target, overlap }: Partial<Pick<Schedule, 'target' | 'overlap'>>,
): Promise<void> {
  if (target !== 'host' || overlap !== 'replace') return;
  if ((await loadHost(context, repo)).api?.builds?.cancel) return;
  throw new InvalidInput(
    `overlap: replace has to cancel a build, and the API of the host "${repo.host}" has no call for that; use queue or skip`,
  );
}
