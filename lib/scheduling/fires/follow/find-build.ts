/** Finding the build of a forward whose answer named none, or that got no answer. */
import { formatDuration } from '../../../base/duration.ts';
import type { Context } from '../../../platform/context.ts';
import type { FoundBuilds, HostBuilds } from '../../../platform/host.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { reviewFire } from '../complete.ts';
import { latenessAt, type Fire } from '../fire.ts';
import { buildClaimKey, claimBuild, type BuildClaim } from './build-claims.ts';
import { listHeardBuilds } from './heard-builds.ts';
import { settleAsNotStarted, stopFollowing } from './results.ts';
import {
  rankBuilds,
  SEARCH_FOR,
  searchStart,
  wasCreatedDuringCall,
  wasCreatedNearCall,
  type FollowedFire,
} from './rules.ts';

type FoundBuild = FoundBuilds['builds'][number];

/**
 * Looks for the fire's build among the host's, and stores it on the fire, which settles an `unknown` one. Returns the
 * fire as it then is, or undefined if no build was found. The search ends once it has gone on for too long.
 */
export async function findBuild(
  context: Context,
  repo: Repo,
  host: HostBuilds,
  fire: FollowedFire,
): Promise<Fire | undefined> {
  const now = context.clock.now();
  const since = searchStart(fire, now);
  const heardOf = await listHeardBuilds(context, repo.id, since, fire.branch);
  const { builds, isComplete } = await host.find(repo, {
    ...fire.sent,
    since,
    heardOf,
    isOneOfMany: fire.branch !== undefined,
  });
  const claims = await context.table.getMany<BuildClaim[]>(builds.map(({ id }) => buildClaimKey(repo.id, id)));
  const claimOf = new Map(builds.map((build, index) => [build, claims[index]]));

  // An earlier try may have claimed a build, and died before it could say so on the fire.
  const own = builds.find((build) => claimOf.get(build)?.sending === fire.sending);
  if (own) return storeBuild(context, fire, own);
  const unclaimed = builds.filter((build) => !claimOf.get(build));
  for (const build of rankBuilds(fire, unclaimed, now)) {
    const isClaimed = await claimBuild(context, { repoId: repo.id, id: build.id, isNamed: false }, fire.sending, fire);
    if (isClaimed) return storeBuild(context, fire, build);
  }
  if (now < fire.sent.at + SEARCH_FOR) return undefined;

  // A backfill sends a `failed` fire again. So while any build could be this fire's, it has to stay `unknown`.
  const leavesDoubt = (build: FoundBuild): boolean => {
    const claim = claimOf.get(build);
    return claim
      ? !claim.isNamed && wasCreatedDuringCall(fire, build.createdAt)
      : wasCreatedNearCall(fire, build.createdAt);
  };
  if (!fire.accepted && isComplete && !builds.some(leavesDoubt)) await settleAsNotStarted(context, repo, fire);
  else await stopFollowing(context, fire, `Belfry could not find the build within ${formatDuration(SEARCH_FOR)}`);
  return undefined;
}

async function storeBuild(context: Context, fire: FollowedFire, build: FoundBuild): Promise<Fire | undefined> {
  const lateMs = fire.lateMs ?? latenessAt(fire, build.createdAt);
  const stored = await context.table.update<Fire>(fire, {
    set: { accepted: true, buildId: build.id, link: build.link, lateMs },
    if: '#sending = :sending AND (attribute_not_exists(#buildId) OR #buildId = :id)',
    values: { sending: fire.sending, id: build.id },
  });
  // If this try dies here, the fire's next deadline makes the same review.
  if (stored?.outcome === 'unknown') await reviewFire(context, stored);
  return stored;
}
