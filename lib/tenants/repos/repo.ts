import type { Problem } from '../../formats/workflow/model.ts';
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

/** Its deadline is its next sync. */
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
  /** What the host last said of it. `gone` may also mean that Belfry has lost access. */
  state: 'ok' | 'archived' | 'gone';
  /** The operator's settings stand for those that are missing. */
  buildLimit?: number;
  monthlyLimit?: number;
  scheduleLimit?: number;
  runWorkflows: boolean;
  forkPullRequests: boolean;
  /** Sealed. A read-only credential that its admin has supplied for checkouts. */
  cloneToken?: Uint8Array;
  /** The commit whose files are registered. Empty when `runWorkflows` was off. */
  syncedCommit?: string;
  syncedAt?: number;
  syncError?: string;
  syncLease?: { owner: string; until: number };
  problems?: FileProblem[];
  /** One of those files listens to `workflow_run`. */
  followsRuns?: boolean;
  /** As of the last sync. */
  details?: RepoDetails;
  /** A plain git repo that had no branch when it was last asked. */
  isEmpty?: boolean;
  /** Belfry's address, as the last request or webhook that synced the repo reached it. */
  serverUrl?: string;
  /** The fields of the API that an unfinished import has yet to set. */
  importPending?: string[];
}

export const REPO_LIST = 'repos';

/** For orgs, repos and schedules: safe in a URL as it is. */
export const NAME_PATTERN = /^(?!\.+$)[\w.-]{1,100}$/;

export function fullName({ org, name }: Pick<RepoAddress, 'org' | 'name'>): string {
  return `${org}/${name}`;
}

export function authoredNow({ clock }: Context, actor: string): Authorship {
  const now = clock.now();
  return { createdAt: now, createdBy: actor, updatedAt: now, updatedBy: actor };
}

/** Of a repo's full name. */
export function orgFromFullName(name: string): string {
  return name.slice(0, name.indexOf('/'));
}
