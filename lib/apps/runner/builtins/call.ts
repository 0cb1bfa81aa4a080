/**
 * The built-in actions run in two places: inside Belfry's runner, and as a bundle that a stock runner's step fetches.
 * So they know their job only through a `BuiltinCall`, and never import the runner's scope, payload or client.
 */
import type { Clock } from '../../../base/clock.ts';
import type { Variables } from '../variables.ts';

export interface BuiltinCall {
  /** The step's evaluated `with`, by lower-case name. */
  inputs: Variables;
  /** What follows the @ in `uses`. */
  ref: string;
  workspace: string;
  /**
   * A folder outside the workspace. The steps of a job share it, and it is removed when the job ends, so a credential
   * that later steps need belongs here.
   */
  temp: string;
  /** Belfry's own URL, without a trailing slash. `github('server_url')` may name the host instead. */
  serverUrl: string;
  /** Belfry's token for the job. It goes to `serverUrl` alone. `github('token')` may be the host's instead. */
  jobToken: string;
  /** The variables that a program needs to find other programs, a proxy and certificates. */
  env: Variables;
  clock: Clock;
  /** Aborted when the step must stop. */
  signal: AbortSignal;
  github: (key: GithubKey) => string;
  log: (line: string) => void;
  /** Keeps a secret out of the rest of the job's log. */
  mask: (secret: string) => void;
  /** Runs a program with its output in the log. Throws `ProcessFailed` unless it exits with 0. */
  run: (command: string, args: string[], options: { cwd: string; env: Variables }) => Promise<void>;
}

/** What a built-in may read of the `github` context. `ssh_url` and `fork_sha` come from `eventFacts`. */
export type GithubKey =
  | 'repository'
  | 'ref'
  | 'ref_name'
  | 'sha'
  | 'run_id'
  | 'server_url'
  | 'repositoryUrl'
  | 'ssh_url'
  | 'fork_sha'
  | 'token';

/** Returns the step's outputs, or throws to fail the step. */
export type Builtin = (call: BuiltinCall) => Promise<Variables>;
