import { beforeEach, expect, it } from 'vitest';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { NOON, watching } from './support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const { raised, tickAt } = watching(world);
const told = async () => (await raised()).map(({ kind, branch }) => [kind, branch]);

const FILES = { [WORKFLOW]: ONE_JOB };

let runner;
beforeEach(async () => {
  await world.addRepo();
  world.host.push('acme/app', FILES, 'release/1');
  runner = await world.runner();
});

const addSchedule = (fields) =>
  world.addSchedule({ entry: '0,10,20 12 * * *', branches: ['main', 'release/*'], ...fields });

/** Lets a slot come, and ends each branch's job with the result that is given for it. */
async function build(minute, results) {
  await tickAt(at(minute) - 1000);
  await world.pass(2000);
  for (let task; (task = await runner.fetch());) await runner.finish(task, results[task.context.ref_name]);
}

it('tells of a branch that fails once, while another keeps passing', async () => {
  await addSchedule();
  await build('12:00', { main: 'success', 'release/1': 'failure' });
  await build('12:10', { main: 'success', 'release/1': 'failure' });
  await build('12:20', { main: 'success', 'release/1': 'success' });
  expect(await told()).toEqual([
    ['failing', 'release/1'],
    ['recovered', 'release/1'],
  ]);
});

it('notices one silent branch, and not one that was deleted or has just appeared', async () => {
  world.host.push('acme/app', FILES, 'release/0');
  await addSchedule({ expect_success_within: '15m' });
  await build('12:00', { main: 'success', 'release/0': 'success', 'release/1': 'success' });
  world.host.deleteBranch('acme/app', 'release/0');
  world.host.push('acme/app', FILES, 'release/2');
  await build('12:10', { main: 'success', 'release/1': 'cancelled', 'release/2': 'cancelled' });
  await tickAt('12:16');
  expect(await told()).toEqual([['silent', 'release/1']]);
  await build('12:20', { main: 'success', 'release/1': 'success', 'release/2': 'success' });
  expect(await told()).toEqual([
    ['silent', 'release/1'],
    ['recovered', 'release/1'],
  ]);
});

it('fails and falls silent as a whole while no branch matches, and recovers by any that succeeds', async () => {
  await addSchedule({ branches: ['hotfix/*'], expect_success_within: '15m' });
  await build('12:00', {});
  await build('12:10', {});
  await tickAt('12:16');
  world.host.push('acme/app', FILES, 'hotfix/1');
  await build('12:20', { 'hotfix/1': 'success' });
  expect(await told()).toEqual([
    ['failing', undefined],
    ['silent', undefined],
    ['recovered', undefined],
  ]);
});

it('tells once of a limit that refuses several branches', async () => {
  world.host.push('acme/app', FILES, 'release/2');
  await world.ok('PATCH', '/api/v1/repos/acme/app', { build_limit: 1 });
  await addSchedule();
  await world.passTo('12:00:01');
  expect((await world.fires()).map(({ outcome }) => outcome).sort()).toEqual(['skipped', 'skipped', 'started']);
  expect(await told()).toEqual([['refused', expect.any(String)]]);
});

it('starts counting anew when a schedule gives up its branches', async () => {
  await addSchedule({ expect_success_within: '15m' });
  for (const minute of ['12:00', '12:10', '12:20']) await build(minute, { main: 'success', 'release/1': 'success' });
  await world.ok('PATCH', NOON, { branch: 'main' });
  await tickAt('12:30');
  expect(await told()).toEqual([]);
  await tickAt('12:36');
  expect(await told()).toEqual([['silent', undefined]]);
});
