import type { Clock } from '../../base/clock.ts';
import type { Environment } from '../../platform/settings.ts';

export interface Output {
  write(text: string): unknown;
}

/** All that a command may touch outside itself. */
export interface Io {
  readonly env: Environment;
  /** What was asked for, and nothing else: scripts read it. */
  readonly stdout: Output;
  readonly stderr: Output;
  readonly stdin: AsyncIterable<string | Uint8Array>;
  readonly fetch: typeof fetch;
  readonly clock: Clock;
  readonly cwd: string;
}

/** A variable without stray spaces. An empty one counts as unset. */
export function readVariable(io: Io, name: string): string | undefined {
  return io.env[name]?.trim() || undefined;
}
