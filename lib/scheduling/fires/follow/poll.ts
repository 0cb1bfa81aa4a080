/** Asking a host about a forwarded build. This is the fallback for its webhook, which webhook.ts handles. */
import { toIso } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import { Unavailable, UserError } from '../../../base/errors.ts';
import type { Context } from '../../../platform/context.ts';
import { fireKey, repoKey } from '../../../platform/keys.ts';
import { isKeptForFires } from '../../../tenants/hosts/budget/budget.ts';
import { loadHost } from '../../../tenants/hosts/registry.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import type { Fire, Slot } from '../fire.ts';
import { releaseFailure } from '../retry/held-failure.ts';
import { wakeWaitingSlot } from '../run-finished.ts';
import { findBuild } from './find-build.ts';
import { recordResult, reportDoubt, stopFollowing } from './results.ts';
import { FOLLOW_FOR, isFollowed, isNewResult, SEARCH_FOR, type FollowedFire } from './rules.ts';

/** Makes one poll for the event worker. A host's failure does not fail it, because the fire's deadline brings another. */
export async function pollBuild(context: Context, { repoId, scheduleId, slot, branch }: Slot): Promise<void> {
  const { table, clock, log } = context;
  const [fire, repo] = await table.getMany<[Fire, Repo]>([fireKey(scheduleId, slot, branch), repoKey(repoId)]);
  if (!fire || !isFollowed(fire)) return;
  if (!repo) return stopFollowing(context, fire, 'the repo was removed');
  if (await isKeptForFires(context, repo)) return;

  let why = `the build had not ended after ${formatDuration(FOLLOW_FOR)}`;
  try {
    if (await checkOnBuild(context, repo, fire)) return await wakeWaitingSlot(context, fire);
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    log.warn('forwarded build not checked', { repoId, scheduleId, slot: toIso(slot), reason: error.message });
    why = error.message;
    if (!fire.accepted && clock.now() >= fire.sent.at + SEARCH_FOR) await reportDoubt(context, fire, why);
  }
  if (clock.now() >= fire.sent.at + FOLLOW_FOR) await stopFollowing(context, fire, why);
}

/** Asks the host about the fire's build now, and records what it says. Returns true if the build has ended. */
export async function checkOnBuild(context: Context, repo: Repo, followed: FollowedFire): Promise<boolean> {
  const host = (await loadHost(context, repo)).api?.builds;
  if (!host) {
    await stopFollowing(context, followed, 'the host does not show its builds');
    return false;
  }
  const fire = followed.buildId === undefined ? await findBuild(context, repo, host, followed) : followed;
  if (fire?.buildId === undefined) return false;

  const build = await host.get(repo, fire.buildId);
  // A host may not show a build, or a build's new attempt, in its first moments.
  const isOverdue = context.clock.now() >= followed.sent.at + SEARCH_FOR;
  if (!build && isOverdue) await stopFollowing(context, { ...followed, ...fire }, 'the host does not show the build');
  if (!build?.result) return false;
  if (fire.rerunning && !isNewResult(fire, build.result)) {
    const reason = `the host showed no new attempt ${formatDuration(SEARCH_FOR)} after the call to rerun the build`;
    if (isOverdue) await releaseFailure(context, fire, reason);
    return isOverdue;
  }
  await recordResult(context, repo, fire, build.result);
  return true;
}
