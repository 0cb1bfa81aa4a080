/**
 * One item for each build on a host says whose it is. Its conditional write keeps two fires from claiming one build,
 * and a webhook finds the fire through it.
 */
import { sortableNumber, type Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { expiryFields } from '../../../platform/indexes.ts';
import type { Fire } from '../fire.ts';

export interface BuildClaim extends Key {
  /** Missing for a build that was started by hand. */
  fire?: Key;
  /** The `sending` token of the forward that the build is taken to come from. */
  sending: string;
  /** The host named the build in its answer. Otherwise it was matched by its time, and could be another fire's. */
  isNamed: boolean;
  expiresAt: number;
}

export function buildClaimKey(repoId: number, buildId: number): Key {
  return { pk: `builds#${repoId}`, sk: sortableNumber(buildId) };
}

/** Returns false if the build is another forward's. A forward may repeat its own claim. */
export function claimBuild(
  context: Context,
  build: { repoId: number; id: number; isNamed: boolean },
  sending: string,
  fire?: Fire,
): Promise<boolean> {
  const claim: BuildClaim = {
    ...buildClaimKey(build.repoId, build.id),
    fire: fire && { pk: fire.pk, sk: fire.sk },
    sending,
    isNamed: build.isNamed,
    ...expiryFields(context),
  };
  return context.table.put(claim, { if: 'attribute_not_exists(#pk) OR #sending = :sending', values: { sending } });
}
