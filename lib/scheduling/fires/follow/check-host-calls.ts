/** Some controls of a forward need a call that not every host has. Saving refuses them there. */
import { InvalidInput, Unavailable, UserError } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import type { HostBuilds } from '../../../platform/host.ts';
import { loadHost } from '../../../tenants/hosts/registry.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import type { Schedule } from '../../schedules/schedule.ts';

type Controls = Partial<Pick<Schedule, 'target' | 'overlap' | 'retries'>>;

/** Checks the controls that `changes` affect. Makes a request only to a host whose calls depend on its version. */
export async function checkHostCalls(
  context: Context,
  repo: Repo,
  { target, overlap, retries }: Controls,
  changes: Controls,
): Promise<void> {
  const isChanged = (field: keyof Controls): boolean => field in changes || 'target' in changes;
  const needsCancel = overlap === 'replace' && isChanged('overlap');
  const needsRerun = Boolean(retries) && isChanged('retries');
  if (target !== 'host' || !(needsCancel || needsRerun)) return;

  const builds = (await loadHost(context, repo)).api?.builds;
  const lack = `the API of the host "${repo.host}" has no call for that`;
  if (needsCancel && !builds?.cancel) {
    throw new InvalidInput(`overlap: replace has to cancel a build, and ${lack}; use queue or skip`);
  }
  if (needsRerun && !(await mayRerun(repo, builds))) {
    throw new InvalidInput(
      `retries: a retry has to rerun a build's failed jobs, and ${lack} (GitHub, GitLab and Gitea from 1.26 have one); ` +
        'leave retries out, or use the target runners',
    );
  }
}

/** A host that is down does not stop a save. If it proves to lack the call, each fire says why it was not retried. */
async function mayRerun(repo: Repo, builds: HostBuilds | undefined): Promise<boolean> {
  if (!builds?.rerun) return false;
  try {
    return (await builds.hasRerun?.(repo)) ?? true;
  } catch (error) {
    if (error instanceof Unavailable || error instanceof UserError) return true;
    throw error;
  }
}
