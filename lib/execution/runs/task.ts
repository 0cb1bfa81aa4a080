import type { Permissions } from '../../formats/workflow/permissions.ts';
import type { Key } from '../../platform/aws/table.ts';

/**
 * One hand-out of a job to a runner. The log belongs to the task, so a job that is handed out again starts a new one.
 */
export interface Task extends Key {
  id: number;
  runId: number;
  jobId: string;
  runnerId: string;
  tokenHash: string;
  log: LogState;
  /** The tokens that a git host minted for this task and that are not yet revoked. */
  readTokens?: MintedToken[];
  expiresAt: number;
}

export interface MintedToken {
  host: string;
  /** The encrypted token. */
  sealed: Uint8Array;
  until: number;
  /** Set for the job's host token. A token without it can only check the repo out. */
  use?: 'api';
  granted?: Permissions;
}

/** An object in the bucket cannot be appended to, so the newest lines collect in `tail` until they fill one. */
export interface LogState {
  /** Lines received, which is what the runner is told. */
  acknowledged: number;
  /** Lines kept. Fewer, once the log is past its limit. */
  lines: number;
  bytes: number;
  tail: string[];
  /** The runner has said that no more lines will come. */
  sealed: boolean;
}

export const EMPTY_LOG: LogState = { acknowledged: 0, lines: 0, bytes: 0, tail: [], sealed: false };
