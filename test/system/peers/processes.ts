// The benchmark of Gitea's cron uses this file too, outside Vitest.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { delimiter, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { systemClock } from '../../../lib/base/clock.ts';
import { retryWithPolicy } from '../../../lib/base/retry.ts';

/** Repeats `check` until it no longer throws, and answers with what it returned. */
export function eventually(check, { timeLimit = 150_000, interval = 250 } = {}) {
  return retryWithPolicy(check, {
    clock: systemClock,
    timeLimit,
    timeLimitFrom: 'start',
    isFinal: () => false,
    wait: () => sleep(interval),
  });
}

/** No proxy, credential or git setting of the user's reaches a program. Jobs find this Node on their PATH. */
export function bareEnvironment(home, more = {}) {
  return {
    PATH: [dirname(process.execPath), process.env.PATH].join(delimiter),
    HOME: home,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_TERMINAL_PROMPT: '0',
    ...more,
  };
}

/** Runs a command to its end, and answers with its standard output. */
export async function execute(program, args, options) {
  const { stdout } = await promisify(execFile)(program, args, options);
  return stdout.trim();
}

/** Starts a program that runs until it is stopped. */
export function startDaemon(program, args, options) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'pipe', 'pipe'] });
  const exited = once(child, 'exit');
  const hasExited = () => child.exitCode !== null || child.signalCode !== null;
  const daemon = {
    output: '',
    exited,

    /** Waits until `probe` gives something, and fails with the program's output if it ends or never does. */
    async ready(probe) {
      const found = await eventually(async () => hasExited() || (await probe()) || assert.fail()).catch(
        () => undefined,
      );
      if (!found || hasExited()) throw new Error(`${program} did not start:\n${daemon.output}`);
      return found;
    },

    async stop() {
      child.kill('SIGTERM');
      const timer = setTimeout(() => child.kill('SIGKILL'), 15_000);
      await exited;
      clearTimeout(timer);
    },
  };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (daemon.output += chunk));
  return daemon;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** A client for a JSON API. It throws on any status but 2xx. */
export function jsonClient(base, authorization) {
  return async (method, path, body) => {
    const headers = { authorization, 'content-type': 'application/json' };
    const response = await fetch(base + path, { method, headers, body: body && JSON.stringify(body) });
    const text = await response.text();
    if (!response.ok) throw new Error(`${method} ${path} answered ${response.status}: ${text}`);
    return text && response.headers.get('content-type')?.includes('json') ? JSON.parse(text) : text;
  };
}
