import { Readable } from 'node:stream';
import { runCli } from '../../../lib/apps/cli/program.ts';

/** A clock that jumps instead of waiting. */
function jumpingClock(time = Date.parse('2027-01-01T00:00:00Z')) {
  return {
    now: () => time,
    async sleepUntil(until) {
      time = Math.max(time, until);
    },
  };
}

/** Runs a command line in process. A string is split at spaces. */
export async function belfry(line, io = {}) {
  const output = { stdout: '', stderr: '' };
  const code = await runCli(typeof line === 'string' ? line.split(' ') : line, {
    env: {},
    stdout: { write: (text) => (output.stdout += text) },
    stderr: { write: (text) => (output.stderr += text) },
    stdin: Readable.from([]),
    fetch: () => Promise.reject(new Error('This test has no server.')),
    clock: jumpingClock(),
    cwd: '/home/ci/app',
    ...io,
  });
  return { code, ...output };
}

/** Runs a command line against scripted replies, for what a healthy server never says. */
export async function scripted(line, reply, env = {}) {
  const requests = [];
  const result = await belfry(line, {
    env: { BELFRY_TOKEN: 'sesame', ...env },
    async fetch(url, { method, body }) {
      requests.push({ method, url, body: body && JSON.parse(body) });
      return reply(new URL(url));
    },
  });
  return { ...result, requests };
}
