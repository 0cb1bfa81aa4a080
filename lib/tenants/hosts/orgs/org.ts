/** What Belfry asks a git host about a whole org. On GitLab, an org is a top-level group. */
import { NotFound } from '../../../base/errors.ts';
import type { RepoFacts } from '../../../platform/host.ts';

export interface ListedRepo extends RepoFacts {
  externalId: string;
  /** A text that changes with every push. Missing if the listing cannot show whether there has been one. */
  pushMark?: string;
}

export interface Webhook {
  url: string;
  secret: string;
}

/** The webhooks of an org. */
export interface OrgWebhooks {
  list(): Promise<{ id: number; url: string | undefined; isActive: boolean }[]>;
  /** Subscribes to every event that Belfry uses, and returns the new webhook's id. */
  create(webhook: Webhook): Promise<number>;
  remove(id: number): Promise<void>;
}

export interface HostOrg {
  /** Yields the repos that the credential can see, a page at a time. Throws `NotFound` if it cannot see the org. */
  repoPages(): AsyncGenerator<ListedRepo[], void>;
  /** Missing for a GitHub App, whose one webhook serves every org that installs it. */
  webhooks?: OrgWebhooks;
  /**
   * Asks for the webhooks that were lost after a time to be sent again, and returns the time up to which that is done.
   * Only a GitHub App can do this.
   */
  redeliver?: (after: number) => Promise<number>;
}

export class NotInstalled extends NotFound {}
