import type { Key } from '../../platform/aws/table.ts';

/** One hand-out of a job to a runner. It holds that attempt's log. */
export interface Task extends Key {
  id: number;
  runId: number;
  jobId: string;
  runnerId: string;
  tokenHash: string;
  log: LogState;
  /** Those that a host minted for it, and that have not been revoked. */
  readTokens?: { host: string; sealed: Uint8Array; until: number }[];
  expiresAt: number;
}

/** The newest lines sit here until they are worth an object in the bucket, which cannot be appended to. */
export interface LogState {
  /** Lines received, which is what the runner is told. */
  acknowledged: number;
  /** Lines kept. Fewer, once the log is past its limit. */
  lines: number;
  bytes: number;
  tail: string[];
  sealed: boolean;
}

export const EMPTY_LOG: LogState = { acknowledged: 0, lines: 0, bytes: 0, tail: [], sealed: false };
