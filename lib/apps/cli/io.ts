import type { Clock } from '../../base/clock.ts';
import type { Environment } from '../../platform/settings.ts';

export interface Output {
  write(text: string): unknown;
}

/** Everything outside the process that a command may use. Tests pass their own. */
export interface Io {
  readonly env: Environment;
  /** Carries only the result of the command, because scripts read it. Notices go to `stderr`. */
  readonly stdout: Output;
  readonly stderr: Output;
  readonly stdin: AsyncIterable<string | Uint8Array>;
  readonly fetch: typeof fetch;
  readonly clock: Clock;
  readonly cwd: string;
}

/** Reads an environment variable, trimmed. An empty one counts as unset. */
export function readVariable(io: Io, name: string): string | undefined {
  return io.env[name]?.trim() || undefined;
}
