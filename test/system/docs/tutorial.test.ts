/** Follows docs/start/tutorial.md as a reader would, and compares what each command prints with what the page shows. */
import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, it, vi } from 'vitest';
import { adminApi } from '../../../lib/apps/local/admin-api.ts';
import { WAIT } from '../../support/server.ts';
import { createHome, startServer } from './reader.ts';

/** The folder in which the page's reader has cloned Belfry. */
const HOME_ON_PAGE = '/home/you';

/** The page's code blocks come in pairs: commands in a `sh` block, then their output in a `text` block. */
function readSteps() {
  const page = readFileSync('docs/start/tutorial.md', 'utf8');
  const blocks = [...page.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, text]) => ({ language, text }));
  expect(blocks.map(({ language }) => language).join(' ')).toMatch(/^sh text( sh text)+$/);
  return blocks.flatMap(({ language, text }, index) =>
    language === 'sh' ? [{ commands: text, output: blocks[index + 1].text }] : [],
  );
}

/** Hides what differs from one reader to the next, and the widths of columns, which follow from that. */
function normalize(output, home) {
  return output
    .replaceAll(home, '<home>')
    .replace(/127\.0\.0\.1:\d+/g, '<address>')
    .replace(/(\d{4}-\d\d-\d\dT)?\d\d:\d\d:\d\dZ/g, '<time>')
    .replace(/\b[0-9a-f]{10,}\b/g, '<id>')
    .replace(/\b\d+(\.\d+)? ?m?s\b/g, '<duration>')
    .replace(/ +/g, ' ')
    .trim();
}

it('prints what the tutorial shows, for each of its commands', { timeout: 180_000 }, async () => {
  const [start, ...steps] = readSteps();
  const { home, clone, env } = createHome();
  const expectOutput = (actual, { commands, output }) =>
    expect(normalize(actual, home), commands).toBe(normalize(output, HOME_ON_PAGE));

  expect(start.commands).toBe('npm start\n');
  const server = await startServer(clone, env);
  expectOutput(server.greeting, start);

  const api = adminApi(server.exports.BELFRY_URL, server.exports.BELFRY_TOKEN);
  const waitForFirstRun = async () => {
    await server.skipToSecond(59);
    // The slot is queued with a delay in real time. A save queues it again, with the delay that is now left.
    await api('PATCH', '/schedules/acme/demo/report', { overlap: 'allow' });
    const hasEnded = async () => (await api('GET', '/schedules/acme/demo/report/fires'))[0]?.run_status === 'success';
    await vi.waitUntil(hasEnded, WAIT);
  };

  for (const step of steps) {
    // A whole minute then remains, so that the first slot does not come while the schedule is being added.
    if (step.commands.includes('add schedule')) await server.skipToSecond(1);
    if (step.commands.includes('get fires')) await waitForFirstRun();
    const options = { cwd: clone, env: { ...env, ...server.exports } };
    const { stdout } = await promisify(execFile)('sh', ['-ec', `exec 2>&1\n${step.commands}`], options);
    expectOutput(stdout, step);
  }
});
