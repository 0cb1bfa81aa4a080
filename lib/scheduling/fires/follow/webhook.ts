import type { Context } from '../../../platform/context.ts';
import type { HostBuild } from '../../../platform/host.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import type { Fire } from '../fire.ts';
import { wakeWaitingSlot } from '../run-finished.ts';
import { buildClaimKey, type BuildClaim } from './build-claims.ts';
import { noteHeardBuild } from './heard-builds.ts';
import { recordResult } from './results.ts';

/**
 * Records what a webhook says about a build, without a request to the host. A build that no fire has claimed is
 * only noted. If its fire is only about to claim it, that fire's poll gets the result.
 */
export async function hearOfBuild(
  context: Context,
  repo: Repo,
  { id, result }: HostBuild,
  branch?: string,
): Promise<void> {
  const { table, clock } = context;
  const claim = await table.get<BuildClaim>(buildClaimKey(repo.id, id));
  if (!claim) return noteHeardBuild(context, repo.id, id, branch);
  const fire = claim.fire && (await table.get<Fire>(claim.fire));
  if (fire?.buildId !== id) return;
  if (!result) {
    await table.tryUpdate<Fire>(fire, { set: { heardAt: clock.now() } });
    return;
  }
  await recordResult(context, repo, fire, result);
  await wakeWaitingSlot(context, fire);
}
