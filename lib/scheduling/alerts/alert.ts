import type { Key } from '../../platform/aws/table.ts';
import type { Due } from '../../platform/indexes.ts';

/** `refused` is a slot that a limit refused, and `paused` a schedule that paused itself. */
export const ALERT_KINDS = ['failing', 'recovered', 'missed', 'refused', 'paused', 'silent', 'test'] as const;
export type AlertKind = (typeof ALERT_KINDS)[number];

/** Something that people should be told about a schedule. */
export interface Alert {
  /** Derived from the cause with `deriveId`, so that a repeat has the same id. */
  id: number;
  /** A test is not raised: it goes straight to its one destination. */
  kind: Exclude<AlertKind, 'test'>;
  repoId: number;
  scheduleId: number;
  /** The schedule's name. */
  schedule: string;
  /** The schedule's `alerts`: the names of its destinations. Without it, all that cover the repo are told. */
  alerts?: string[];
  branch?: string;
  slot?: number;
  reason: string;
  /** The name of the job that failed. */
  job?: string;
  /** Where to look. The default is the console's page of the run, or without `runId` that of the schedule. */
  link?: string;
  runId?: number;
}

/** An alert's item. It has a deadline until it is in the outbox of each of its destinations. */
export interface StoredAlert extends Alert, Key, Due {
  raisedAt: number;
  /** The repo's full name. Routing adds it. */
  repo?: string;
  expiresAt: number;
}
