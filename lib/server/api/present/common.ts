import { toSeconds } from '../../../base/clock.ts';
import type { Authorship } from '../../../tenants/repos/repo.ts';
import type { Call } from '../router.ts';
import type { RepoJson } from '../shapes.ts';

/** The parts of a call that affect how an item is shown: the settings, the server's address and the caller's role. */
export type Viewpoint = Pick<Call, 'context' | 'request' | 'caller'>;

/** Turns a stored time into the Unix seconds of the API, where 0 stands for none. */
export const seconds = (time = 0): number => toSeconds(time);

export function presentAuthorship(
  item: Authorship,
): Pick<RepoJson, 'created_at' | 'created_by' | 'updated_at' | 'updated_by'> {
  return {
    created_at: seconds(item.createdAt),
    created_by: item.createdBy,
    updated_at: seconds(item.updatedAt),
    updated_by: item.updatedBy,
  };
}
