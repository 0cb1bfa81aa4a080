import type { Json } from '../../formats/workflow/model.ts';
import type { HostConfig } from './config.ts';

export interface WebhookDelivery {
  /** In lower case. */
  headers: Record<string, string | undefined>;
  body: Buffer;
}

/** How one type of host signs and words its webhooks. No I/O. */
export interface WebhookFormat {
  /** Over the raw body, in constant time. */
  isSigned(delivery: WebhookDelivery, secret: string, now: number): boolean;
  /** Throws `InvalidInput` for a body that is not what its header says. */
  read(delivery: WebhookDelivery, config: HostConfig): HostEvent[] | { ignored: string };
  /** The repo as a delivery of any kind describes it, also one that `read` ignores. */
  shownRepo(delivery: WebhookDelivery): ShownRepo | undefined;
  /**
   * Tells two events with equal bodies apart, and is the same for a redelivery. Gitea makes its id anew for a
   * redelivery. GitHub does not sign its id, so a replay could change it, and its bodies hold the time of the push.
   */
  eventId?(delivery: WebhookDelivery): string | undefined;
}

/** What a delivery does not say is missing. */
export interface ShownRepo {
  externalId: string;
  path: string;
  defaultBranch?: string;
  archived?: boolean;
  private?: boolean;
}

interface About {
  repo: ShownRepo;
}

interface Trigger extends About {
  actor: string;
  /** Goes into `github.event`, with GitHub's field names whatever the host. At most 256 KiB. */
  payload: Record<string, Json>;
}

export type HostEvent =
  /** Its name, default branch, state or our access may have changed. The host is asked what is true now. */
  | ({ kind: 'repo' } & About)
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
