import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { useServer, WAIT } from '../../support/server.ts';

const server = useServer({ BELFRY_MIN_INTERVAL: '1m' });
const example = (path) => readFileSync(new URL(`../../../examples/${path}`, import.meta.url));
const run = (name, inputs) => server.run('app', { workflow: `.github/workflows/${name}.yml`, inputs });
const names = ({ jobs }) => jobs.map(({ name }) => name);

beforeAll(async () => {
  const workflows = readdirSync(new URL('../../../examples/workflows', import.meta.url));
  await server.addRepo('app', {
    ...Object.fromEntries(workflows.map((name) => [`.github/workflows/${name}`, example(`workflows/${name}`)])),
    'matrices/storage.yml': example('matrices/storage.yml'),
    ...{ '.vela.yml': example('vela/.vela.yml'), 'packages/api/README': '', 'packages/web/README': '' },
  });
});

describe.concurrent('the example', () => {
  it('nightly fans out and in', async () => {
    const { status, number, logs } = await run('nightly');
    expect(status).toBe('success');
    expect(logs.test).toContain(`\ntesting 1.0.${number}\n`);
    expect(logs.report).toContain(`\n1.0.${number} lint=success test=success\n`);
  });

  it('dynamic-matrix has a job for each package', async () => {
    const done = await run('dynamic-matrix');
    expect([done.status, names(done)]).toEqual(['success', ['find', 'test (api)', 'test (web)']]);
    expect(done.logs['test.1']).toContain('\ntesting web\n');
  });

  it('sparse-matrix has every value in three jobs', async () => {
    const done = await run('sparse-matrix');
    expect([done.status, names(done)]).toEqual(['success', ['postgres_22_tls', 'mysql_24_plain', 'postgres_26_tls']]);
    expect(done.logs['test.1']).toContain('\ntesting mysql2 at port 3306 on Node 24\n');
  });

  it('shards shares out an artifact', async () => {
    const { status, logs } = await run('shards');
    expect(status).toBe('success');
    expect([0, 1, 2].map((shard) => /^cases: (.*)$/m.exec(logs[`shard.${shard}`])[1])).toEqual(['1 4', '2 5', '3 6']);
  });

  it('rollout calls deploy for each region in turn, with a masked secret', async () => {
    await server.api('PUT', '/secrets/acme/app/DEPLOY_KEY', { value: 'hunter2' });
    const done = await run('rollout', { regions: "['eu', 'us']", 'at-once': '1' });
    expect([done.status, names(done)]).toEqual(['success', ['deploy (eu) / ship', 'deploy (us) / ship']]);
    expect(done.logs['deploy.1.ship']).toContain('\nshipping to us with key ***\n');
    expect(done.jobs[1].queued_at).toBeGreaterThanOrEqual(done.jobs[0].finished_at);
  });
});

it('the Vela pipeline fires on schedule, with steps that differ by its name', async () => {
  server.skipToMinuteEnd();
  for (const name of ['nightly', 'weekly'])
    await server.api('POST', '/schedules/acme/app', { name, entry: '* * * * *' });
  const report = async (name) => {
    const id = await vi.waitUntil(
      async () => (await server.api('GET', `/schedules/acme/app/${name}`)).last_run_id,
      WAIT,
    );
    const { status, late_ms, logs } = await server.finished('app', id);
    expect([status, late_ms >= 0]).toEqual(['success', true]);
    return logs.build.match(/^Ran .*/gm);
  };
  expect([await report('nightly'), await report('weekly')]).toEqual([
    ['Ran the nightly checks'],
    ['Ran the weekly audit'],
  ]);
});
