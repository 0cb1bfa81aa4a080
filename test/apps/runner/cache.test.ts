import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createJobFolders, readJobId, removeJobFolders, removeLeftovers } from '../../../lib/apps/runner/folders.ts';
import { tempFolder } from '../../execution/checkout/support.ts';
import { fakeServer, JOB_TOKEN } from './fake-server.ts';

const SHOW = {
  'show/action.yml': { inputs: { 'cache-to': {} }, runs: { using: 'node20', main: 'main.js' } },
  'show/main.js': `const { ACTIONS_CACHE_URL: url, ACTIONS_RUNTIME_TOKEN: token, ACTIONS_CACHE_SERVICE_V2: v2 } = process.env;
    console.log(url, token, v2 || 'v1', token === '${JOB_TOKEN}');`,
};

test("JavaScript actions get the job's cache service, unless they have another or could not reach it", async () => {
  const server = await fakeServer();
  const steps = [
    { uses: './show', env: { ACTIONS_CACHE_SERVICE_V2: 'true' } },
    { run: 'echo "[$ACTIONS_CACHE_URL$ACTIONS_RUNTIME_TOKEN]"' },
    { uses: './show', env: { ACTIONS_CACHE_URL: 'https://cache.example.com/' } },
    { uses: './show', with: { 'cache-to': 'type=gha,mode=max' } },
  ];
  const job = await server.run({ steps }, { context: { sha: server.commit(SHOW) } });
  const [own, ...others] = steps.map((_, index) => job.output(index)[0]);
  expect(own).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/ \*\*\* v1 false$/);
  expect(others).toEqual(['[]', 'https://cache.example.com/ undefined v1 false', 'undefined undefined v1 false']);
  await expect(fetch(own.split(' ')[0])).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
});

test('one job after another has the same paths, and jobs at once have their own', async () => {
  const dir = tempFolder();
  const jobs = await Promise.all([createJobFolders(dir), createJobFolders(dir), createJobFolders(dir)]);
  expect(jobs.map(({ root }) => root).sort()).toEqual(['1', '2', '3'].map((name) => join(dir, 'jobs', name)));
  await removeJobFolders(jobs[1].root);
  mkdirSync(join(jobs[1].workspace, 'stray'), { recursive: true });
  expect((await createJobFolders(dir)).workspace).toBe(jobs[1].workspace);
  expect(readdirSync(jobs[1].workspace)).toEqual([]);
});

test("a dead runner's folders are freed, and a live one's are kept", async () => {
  const dir = tempFolder();
  await createJobFolders(dir);
  const deadId = () => `${spawnSync('true').pid}-${randomUUID()}`;
  for (const name of ['2/workspace', deadId()]) mkdirSync(join(dir, 'jobs', name), { recursive: true });
  symlinkSync(deadId(), join(dir, 'jobs', '2.claim'));
  await removeLeftovers(dir);
  expect(readdirSync(join(dir, 'jobs'))).toEqual(['1', '1.claim']);
  expect(await readJobId(join(dir, 'jobs', '1'))).toBeUndefined();
});
