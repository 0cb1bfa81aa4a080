import { expect, test } from 'vitest';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry } from './support.ts';

const world = useWorld();

function cli(line, clock = world.clock) {
  const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_ORG: 'acme', BELFRY_REPO: 'app' };
  return belfry(line, { env, fetch: world.fetch, clock });
}

async function json(line) {
  const { code, stdout, stderr } = await cli(`${line} --json`);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('a repo is added, paused, synced, listed and removed', async () => {
  world.host.push('acme/app', { [WORKFLOW]: ONE_JOB });
  expect(await json('add repo --host memory')).toMatchObject({ full_name: 'acme/app', active: true });
  await json('update repo --pause');
  await json('sync repo');
  expect((await cli('get repos')).stdout).toMatch(/^acme\/app +memory +main +inactive/m);
  await json('remove repo --repo acme/app');
  expect(await cli('view repo')).toMatchObject({ code: 1, stderr: expect.stringContaining('acme/app') });
});

test('a schedule stays paused through an edit, fires once resumed, and is removed', async () => {
  await world.addRepo();
  await json(`add schedule --schedule old --entry @daily -w ${WORKFLOW} --timezone Asia/Tokyo --active false`);
  const edited = await json('update schedule --name old --rename new --entry @hourly --timezone=');
  expect(edited).toMatchObject({ name: 'new', active: false, timezone: '' });
  await json('update schedule --name new --resume');
  await world.passTo('12:00:05');
  expect((await cli('get fires --name new')).stdout).toMatch(/^2027-01-04T12:00:00Z +started/m);
  expect((await cli('get schedules --all')).stdout).toMatch(/^acme\/app +new +@hourly +main +active/m);
  expect((await cli('view schedule --name new')).stdout).toMatch(/^Next run: +2027-01-04T13:00:00Z$/m);
  expect(await json('get runs --schedule new')).toHaveLength(1);
  await json('remove schedule --name new');
  expect(await json('get schedules')).toEqual([]);
});

test('lists follow pages, and say when they are cut', async () => {
  await world.addRepo();
  for (const name of ['a', 'b', 'c']) await world.addSchedule({ name });
  expect(await json('get schedules --per-page 1')).toHaveLength(3);
  expect(await json('get schedules --per-page 2 --page 2')).toHaveLength(1);
  expect((await cli('get schedules --per-page 1 --limit 2')).stderr).toContain('cut at 2');
  expect((await cli('get schedules --per-page 1 --limit 3')).stderr).toBe('');
});

test('a run is started, and can be removed once cancelled', async () => {
  await world.addRepo();
  const { id } = await json(`add run --workflow ${WORKFLOW} --ref main`);
  expect((await cli(`view run --id ${id}`)).stdout).toMatch(/^build +queued +linux/m);
  expect((await cli('remove run --run 1')).code).toBe(1);
  expect(await json('update run --run 1 --cancel')).toMatchObject({ status: 'cancelled' });
  await json('remove run --run 1');
  expect(await json('get runs')).toEqual([]);
});

test('logs follows the newest run from waiting to its end', async () => {
  await world.addRepo();
  await world.startRun();
  const runner = await world.runner();
  let task;
  const betweenPolls = [
    async () => runner.log((task = await runner.fetch()), 0, ['one']),
    () => runner.finish(task, 'failure', { lines: ['one', 'two'] }),
  ];
  const followed = await cli('logs --follow', { ...world.clock, sleepUntil: () => betweenPolls.shift()() });
  expect(followed).toMatchObject({ code: 1, stdout: '==> build <==\none\ntwo\n' });
  expect(followed.stderr).toContain('Run 1: failure');
  expect(await cli('logs --run 1 --job build')).toMatchObject({ code: 0, stdout: 'one\ntwo\n' });
});

test('runners get a token, and are listed and removed', async () => {
  expect((await cli('add runner')).stdout).toMatch(/^\S+\n$/);
  const { id } = await world.runner();
  expect((await cli('get runners')).stdout).toMatch(/box +instance +online +linux/);
  await json(`remove runner --id ${id}`);
  expect(await json('get runners')).toEqual([]);
});
