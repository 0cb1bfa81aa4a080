import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { Result } from '../../../lib/formats/protocol/runner_pb.ts';
import { runnerCommand } from '../../../lib/apps/cli/runner.ts';
import { MAX_REQUEST_BYTES } from '../../../lib/apps/runner/job-log.ts';
import { fakeServer, until } from './fake-server.ts';

test('registers once, and again only when its credentials stop working', async () => {
  const server = await fakeServer();
  await (await server.start({ labels: ['linux:host', ' big '] })).stop();
  expect(statSync(join(server.dir, 'credentials.json')).mode & 0o777).toBe(0o600);

  const runner = await server.start({ registrationToken: undefined });
  expect(server.registrations.map(({ labels }) => labels)).toEqual([['linux', 'big']]);

  server.runnerToken = 'another';
  await expect(runner.done).rejects.toThrow('no longer knows this runner');
  await server.start({ registrationToken: async () => 'invitation' });
  expect(server.registrations).toHaveLength(2);
});

test.each([
  [{ labels: ['ubuntu:docker://node:22'] }, 'Write NAME or NAME:host'],
  [{ labels: [''] }, 'at least one label'],
  [{ capacity: NaN }, 'whole number'],
  [{ url: 'localhost:8080' }, 'must start with http'],
  [{ passEnv: ['AWS_SECRET_ACCESS_KEY'] }, 'never inherit'],
  [{ registrationToken: undefined }, '--registration-token'],
  [{ registrationToken: 'stale' }, 'wrong registration token'],
])('does not start with %j', async (options, message) => {
  await expect((await fakeServer()).start(options)).rejects.toThrow(message);
});

test('the command registers with BELFRY_TOKEN and runs a job', async () => {
  const server = await fakeServer();
  const job = server.queue({ steps: [{ run: 'echo "${BELFRY_TOKEN:-unset}"' }] });
  vi.stubEnv('BELFRY_TOKEN', 'admin').stubEnv('BELFRY_RUNNER_TOKEN', '');
  onTestFinished(() => void vi.unstubAllEnvs());
  await runnerCommand().parseAsync(['--url', server.url, '--dir', server.dir, '--once'], { from: 'user' });
  expect(job.output(0)).toEqual(['unset']);
});

test('adopts the version of an empty reply, and forgets it after a task', async () => {
  const server = await fakeServer();
  await server.start();
  await until(() => server.fetches.length >= 2);
  await server.queue({ steps: [] }).result();
  await until(() => server.fetches.filter(({ tasksVersion }) => tasksVersion === 0n).length === 2);
  expect(server.fetches.slice(0, 2).map(({ tasksVersion }) => tasksVersion)).toEqual([0n, 7n]);
  expect(new Set(server.fetches.map(({ key }) => key)).size).toBe(server.fetches.length);
});

test('runs as many jobs at once as its capacity, and no more', async () => {
  const server = await fakeServer();
  const steps = [{ run: `echo waiting; until [ -e '${server.root}/go' ]; do sleep 0.05; done` }];
  const jobs = range(3).map(() => server.queue({ steps }));
  await server.start({ capacity: 2 });
  await until(() => jobs[0].rows.includes('waiting') && jobs[1].rows.includes('waiting'));
  expect(jobs[2].taken).toBe(false);
  jobs[0].cancelled = true;
  await until(() => jobs[2].taken);
});

test.each(['refuse', 'lose'] as const)('nothing is lost or doubled when the server would %s calls', async (fault) => {
  const server = await fakeServer();
  const job = server.queue({ steps: [{ run: 'seq 20' }] });
  const calls = {};
  server.rowsPerAck = 7;
  server.fault = (method) => {
    calls[method] = (calls[method] ?? 0) + 1;
    return /^(Fetch|Update|checkout)/.test(method) && calls[method] % 2 === 1 ? fault : undefined;
  };
  await server.start();
  expect(await job.result()).toBe(Result.SUCCESS);
  expect(job.output(0)).toEqual(range(20).map((index) => String(index + 1)));
  expect(job.logClosedBeforeResult).toBe(true);
});

test('during an outage a loud job waits, and its log then arrives whole in bounded requests', async () => {
  const server = await fakeServer();
  const finished = join(server.root, 'finished');
  const job = server.queue({ steps: [{ run: `seq -f '%01000g' 8000; touch '${finished}'` }] });
  let refusals = 0;
  let finishedEarly = false;
  server.fault = (method) => {
    if (method !== 'UpdateLog' || ++refusals > 4) return;
    finishedEarly = existsSync(finished);
    return 'refuse';
  };
  await server.start();
  expect(await job.result()).toBe(Result.SUCCESS);
  expect(finishedEarly).toBe(false);
  expect(job.output(0).map(Number)).toEqual(range(8000).map((index) => index + 1));
  expect(server.largestRequest).toBeLessThanOrEqual(MAX_REQUEST_BYTES);
});

test.each([
  ['lost rows', (job) => (job.rows.length = 0), ['after', expect.stringContaining('The server lost')]],
  ['closed the log', (job) => (job.logClosed = true), ['before']],
])('a job still ends when the server has %s', async (_, damage, rows) => {
  const server = await fakeServer();
  const go = join(server.root, 'go');
  const job = server.queue({ steps: [{ run: `echo before; until [ -e '${go}' ]; do sleep 0.05; done; echo after` }] });
  await server.start({ capacity: 2 });
  await until(() => job.rows.includes('before'));
  damage(job);
  server.queue({ steps: [{ run: `touch '${go}'` }] });
  expect(await job.result()).toBe(Result.SUCCESS);
  expect(job.rows).toEqual(expect.arrayContaining(rows));
});

test('a task that was taken back before its first report runs no step', async () => {
  const server = await fakeServer();
  const job = Object.assign(server.queue({ steps: [{ run: 'true' }] }), { cancelled: true });
  await server.start();
  expect(await job.result()).toBe(Result.CANCELLED);
  expect(job.state.steps).toEqual([]);
});

test('stops even while the server is away', async () => {
  const server = await fakeServer();
  const job = server.queue({ steps: [{ run: 'echo ready; yes' }] });
  const lines = [];
  const runner = await server.start({ log: (line) => lines.push(line) });
  await until(() => job.rows.includes('ready'));
  server.fault = () => 'refuse';
  await runner.stop();
  expect(lines.join('\n')).toContain('its state is not reported');
});
