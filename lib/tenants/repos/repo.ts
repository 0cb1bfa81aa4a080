import type { Problem } from '../../formats/workflow/model.ts';
import type { Access } from '../../formats/workflow/permissions.ts';
import type { Context } from '../../platform/context.ts';
import type { RepoAddress, RepoDetails } from '../../platform/host.ts';
import type { Due, Listed } from '../../platform/indexes.ts';

export interface Authorship {
  createdAt: number;
  createdBy: string;
  updatedAt: number;
  updatedBy: string;
}

export interface FileProblem extends Problem {
  file: string;
  severity: 'error' | 'warning';
}

/** A repo's item in the table. Its deadline in the `due` index is the time of its next sync. */
export interface Repo extends Listed, Due, RepoAddress, Authorship {
  /** Never changes. Schedules and runs key on it. */
  id: number;
  revision: number;
  link: string;
  cloneUrl: string;
  /** The default branch: the host's, unless it is pinned or the repo is a working copy. */
  branch: string;
  branchIsPinned?: boolean;
  active: boolean;
  /** The repo's state when its host was last asked. `gone` may also mean that Belfry has lost access. */
  state: 'ok' | 'archived' | 'gone';
  /** Where one of these three limits is missing, the operator's setting applies. */
  buildLimit?: number;
  monthlyLimit?: number;
  scheduleLimit?: number;
  runWorkflows: boolean;
  forkPullRequests: boolean;
  /** An encrypted read-only credential that the repo's admin has supplied for checkouts. */
  cloneToken?: Uint8Array;
  /** The most that its jobs' host tokens may do. Missing if they get none. */
  hostToken?: Access;
  /** The repo's owner on its host when minting was approved. See lib/tenants/access/host-token.ts. */
  mintsFor?: string;
  /** An encrypted host token that the repo's admin has supplied, for a host that cannot mint one. */
  suppliedToken?: Uint8Array;
  /** The commit whose files are registered. Empty when `runWorkflows` was off. */
  syncedCommit?: string;
  /**
   * How far `.belfry/schedules.yml` has been applied. `commit` is missing while a sync has to read the file again.
   * `currentAt` is when the schedules were last known to match the branch.
   */
  schedulesFile?: { commit?: string; currentAt: number };
  syncedAt?: number;
  syncError?: string;
  syncLease?: { owner: string; until: number };
  /** A hash of what its connection's listing shows of it, and the time from which a sync is sure to include that. */
  listing?: { hash: string; seenAt: number };
  problems?: FileProblem[];
  /** Whether one of the registered files is triggered by `workflow_run`. */
  followsRuns?: boolean;
  /** The host's description of the repo, as of the last sync. */
  details?: RepoDetails;
  /** A plain git repo that had no branch when it was last asked. */
  isEmpty?: boolean;
  /** Belfry's address, as the last request or webhook that synced the repo reached it. */
  serverUrl?: string;
  /** The fields of the API that an unfinished import has yet to set. */
  importPending?: string[];
}

export const REPO_LIST = 'repos';

export { NAME_PATTERN } from '../../formats/fields.ts';

export function fullName({ org, name }: Pick<RepoAddress, 'org' | 'name'>): string {
  return `${org}/${name}`;
}

export function authoredNow({ clock }: Context, actor: string): Authorship {
  const now = clock.now();
  return { createdAt: now, createdBy: actor, updatedAt: now, updatedBy: actor };
}

/** Returns the `org` of `org/name`. */
export function orgFromFullName(name: string): string {
  return name.slice(0, name.indexOf('/'));
}
