import { isObject } from '../workflow/json.ts';
import type { Json } from '../workflow/model.ts';

/** How a runner gets a job's commit. */
export type CheckoutGrant = GitGrant | ArchiveGrant;

/** The token goes in HTTP basic auth, as the password of `user`, or else of `x-access-token`. */
export interface GitGrant {
  kind: 'git';
  url: string;
  user?: string;
  token: string;
  /** Set if the token is the job's host token, which its task carries too. */
  isHostToken?: boolean;
}

/**
 * A short-lived link to a gzipped tar with one top folder. The link works without a credential, so it must be kept
 * secret.
 */
export interface ArchiveGrant {
  kind: 'archive';
  url: string;
}

/**
 * What a checkout needs from the run's event, which is too large to hand to a stock runner's step. `fork_sha` is the
 * commit of the fork's run that a `workflow_run` event follows, and is empty for any other event.
 */
export function eventFacts(event: Json | undefined): { ssh_url: string; fork_sha: string } {
  const member = (...path: string[]): Json | undefined =>
    path.reduce((value, key) => (isObject(value) ? value[key] : undefined), event);
  const text = (value: Json | undefined): string => (typeof value === 'string' ? value : '');
  const followsFork = member('workflow_run', 'head_repository', 'fork') === true;
  return {
    ssh_url: text(member('repository', 'ssh_url')),
    fork_sha: followsFork ? text(member('workflow_run', 'head_sha')) : '',
  };
}

/** What Belfry's runner declares as its version. Any other runner has no built-in checkout or artifact steps. */
export const OWN_RUNNER = 'belfry';
