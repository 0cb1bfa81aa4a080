import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { SECOND } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import { UserError } from '../../base/errors.ts';
import { HostTimeout } from '../../platform/host.ts';

export interface GitOptions {
  input?: string | Uint8Array;
  env?: Record<string, string>;
  timeout?: number;
  signal?: AbortSignal;
}

/** git exited with an error. The message is git's stderr, and may hold a URL's credentials. */
export class GitFailed extends Error {}

const DEFAULT_TIMEOUT = 20 * SECOND;

/**
 * Variables that git must not inherit: Belfry's own settings, and those that point git at another repository, as they
 * do inside a hook.
 */
const NOT_INHERITED =
  /^(BELFRY_|GIT_(DIR|COMMON_DIR|WORK_TREE|INDEX_FILE|NAMESPACE|PROTOCOL|OBJECT_|ALTERNATE_|QUARANTINE_|TRACE))/;

const UNATTENDED = {
  // Leaves out ext:: and every other helper that would run a command named by a URL.
  GIT_ALLOW_PROTOCOL: 'file:git:http:https:ssh',
  GIT_TERMINAL_PROMPT: '0',
  GIT_ASKPASS: '',
  GCM_INTERACTIVE: 'never',
  SSH_ASKPASS_REQUIRE: 'never',
  // Errors are told apart by their English text.
  LC_ALL: 'C',
};

/**
 * Starts git in a session of its own, where it has no terminal to prompt on and can be killed together with its
 * helpers.
 */
export function spawnGit(args: string[], options: GitOptions = {}): ChildProcessWithoutNullStreams {
  const { input, timeout = DEFAULT_TIMEOUT, signal } = options;
  signal?.throwIfAborted();
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name));
  const env = { ...Object.fromEntries(inherited), ...UNATTENDED, ...options.env };
  const detached = process.platform !== 'win32';
  const child = spawn('git', args, { env, detached });
  const terminate = (): void => {
    try {
      if (child.pid) process.kill(detached ? -child.pid : child.pid);
    } catch {
      // The process has already exited.
    }
  };
  const timer = setTimeout(terminate, timeout);
  signal?.addEventListener('abort', terminate);
  child.once('close', () => {
    clearTimeout(timer);
    signal?.removeEventListener('abort', terminate);
  });
  // A write error is ignored: if git exits before it has read its input, its exit code says why.
  child.stdin.on('error', () => {}).end(input);
  return child;
}

export async function runGit(args: string[], options: GitOptions = {}): Promise<Buffer> {
  const child = spawnGit(args, options);
  const closed = once(child, 'close').catch((cause: NodeJS.ErrnoException) => {
    throw cause.code === 'ENOENT' ? new UserError('git is not installed, or not on the PATH of the server') : cause;
  });
  const [output, stderr] = await Promise.all([buffer(child.stdout), text(child.stderr), closed]);
  if (child.exitCode === 0) return output;
  options.signal?.throwIfAborted();
  if (child.exitCode !== null) throw new GitFailed(stderr.trim());
  throw new HostTimeout(`git did not finish within ${formatDuration(options.timeout ?? DEFAULT_TIMEOUT)}`);
}
