/** How a runner gets a job's commit. */
export type CheckoutGrant = GitGrant | ArchiveGrant;

/** The token goes in HTTP basic auth, as the password of `user`, or else of `x-access-token`. */
export interface GitGrant {
  kind: 'git';
  url: string;
  user?: string;
  token: string;
}

/**
 * A short-lived link to a gzipped tar with one top folder. The link works without a credential, so it must be kept
 * secret.
 */
export interface ArchiveGrant {
  kind: 'archive';
  url: string;
}

/** What Belfry's runner declares as its version. Any other runner has no built-in checkout or artifact steps. */
export const OWN_RUNNER = 'belfry';
