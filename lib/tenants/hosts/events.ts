/** The webhook events that Belfry acts on, in one form for all types of host. */
import type { Json } from '../../formats/workflow/model.ts';
import type { HostBuild } from '../../platform/host.ts';
import type { HostConfig } from './config.ts';

export interface WebhookDelivery {
  /** In lower case. */
  headers: Record<string, string | undefined>;
  body: Buffer;
}

/** How one type of host signs and formats its webhooks. No method does I/O. */
export interface WebhookFormat {
  /** Checks the signature of the raw body, in constant time. */
  isSigned(delivery: WebhookDelivery, secret: string, now: number): boolean;
  /** Throws `InvalidInput` for a body that is not what its header says. */
  read(delivery: WebhookDelivery, config: HostConfig): HostEvent[] | { ignored: string };
  /** The repo as a delivery of any kind describes it, also one that `read` ignores. */
  shownRepo(delivery: WebhookDelivery): ShownRepo | undefined;
  /**
   * Returns an id that tells two events with equal bodies apart, and stays the same for a redelivery. Only GitLab has
   * one. Gitea makes a new id for a redelivery. GitHub does not sign its id, so a replay could change it, and its
   * bodies differ anyway, since they hold the time of the push.
   */
  eventId?(delivery: WebhookDelivery): string | undefined;
}

/** A repo as a webhook describes it. A field is missing if the delivery does not include it. */
export interface ShownRepo {
  externalId: string;
  path: string;
  defaultBranch?: string;
  archived?: boolean;
  private?: boolean;
}

interface RepoEvent {
  repo: ShownRepo;
}

interface Trigger extends RepoEvent {
  actor: string;
  /** Goes into `github.event`, with GitHub's field names whatever the host. At most 256 KiB. */
  payload: Record<string, Json>;
}

export type HostEvent =
  /** Its name, default branch, state or our access may have changed. The host is asked what is true now. */
  | ({ kind: 'repo' } & RepoEvent)
  /** A build on the host's own CI, which a forward may have started, has changed its state. */
  | ({ kind: 'build'; build: HostBuild; branch?: string } & RepoEvent)
  /** `before` is missing for a new ref and `after` for a deleted one. `after` is a commit, also for an annotated tag. */
  | ({ kind: 'push'; ref: string; before?: string; after?: string; message: string } & Trigger)
  | ({
      kind: 'pull_request';
      /** GitHub's name for it: `opened`, `synchronize`, `closed` and so on. */
      action: string;
      number: number;
      /** The host's ref for its head in the base repo, such as `refs/pull/1/head`. */
      ref: string;
      commit: string;
      headBranch: string;
      baseBranch: string;
      /** True unless the head is known to be in the same repo. */
      fromFork: boolean;
    } & Trigger);
