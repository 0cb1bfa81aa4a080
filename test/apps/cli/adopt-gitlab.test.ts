import { beforeEach, expect, it } from 'vitest';
import { at, useWorld } from '../../support/world.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { REPO, useForge } from '../../tenants/hosts/support.ts';
import { belfry } from './support.ts';

const SCHEDULES = '/api/v1/schedules/acme/app';
const NAME = 'nightly-build-7';
const world = useWorld();
const hub = useForge(world, gitlab);
let user, theirs;

const pipelineSchedule = (fields) => ({
  id: 7,
  description: 'Nightly build',
  ref: 'refs/heads/main',
  cron: '0 13 * * *',
  cron_timezone: 'Berlin',
  next_run_at: '2027-01-04T12:03:00.000Z',
  active: true,
  owner: { id: user.id },
  ...fields,
});

beforeEach(async () => {
  user = hub.forge.addUser({ login: 'dev', token: 'own-token', roles: { [hub.repo.id]: 'admin' } });
  theirs = pipelineSchedule();
  hub.repo.pipelineSchedules = [theirs];
  hub.forge.plays = [];
  await hub.push({ 'README.md': 'Hello' });
});

/** After every request to the server, checks that the schedule is not on at both ends. */
async function adopt(flags = [], isLost = () => false) {
  const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, GITLAB_TOKEN: 'own-token' };
  let wasOnBoth = false;
  const look = async () => {
    const ours = await world.ok('GET', SCHEDULES);
    wasOnBoth ||= theirs.active && ours.some(({ active, pipeline_schedule: id }) => active && id === theirs.id);
  };
  const fetch = async (url, init) => {
    await look();
    if (isLost(init)) throw new Error('the connection was reset');
    return world.fetch(url, init).finally(look);
  };
  const line = ['adopt', '--org', 'acme', '--type', 'gitlab', '--url', hub.forge.url, '--json', ...flags];
  const { code, stdout } = await belfry(line, { env, fetch, clock: world.clock });
  expect(wasOnBoth).toBe(false);
  return { code, ...JSON.parse(stdout).repos[0] };
}

it('takes a pipeline schedule over, plays it at its slot, and hands it back', async () => {
  expect(await adopt(['--dry-run'])).toMatchObject({ status: 'planned', adopted: [{ schedules: [NAME] }] });
  expect([theirs.active, await world.ok('GET', SCHEDULES)]).toEqual([true, []]);

  expect(await adopt()).toMatchObject({ code: 0, status: 'switched', adopted: [{ notes: [] }] });
  expect(await world.ok('GET', SCHEDULES)).toMatchObject([{ timezone: 'Europe/Berlin', pipeline_schedule: 7 }]);
  expect(await adopt()).toMatchObject({ status: 'unchanged' });
  await world.passTo(at('12:00:10'));
  expect(hub.forge.plays).toEqual([{ repo: 'acme/app', id: 7, at: at('12:00') }]);
  expect(hub.forge.builds).toEqual([]);
  expect(await world.fires(NAME)).toMatchObject([{ outcome: 'forwarded' }]);
  expect((await world.ok('GET', `${REPO}/export`)).schedules).toMatchObject([{ pipeline_schedule: 7 }]);

  expect(await adopt(['--undo'])).toMatchObject({ code: 0, status: 'switched' });
  expect([theirs.active, await world.ok('GET', SCHEDULES)]).toEqual([true, []]);
});

it('runs a slot that GitLab still owed, but not one that it has run', async () => {
  const ran = pipelineSchedule({ id: 8, next_run_at: '2027-01-05T12:03:00.000Z' });
  hub.repo.pipelineSchedules.push(ran);
  await world.passTo(at('12:01'));
  const { adopted } = await adopt();
  await world.settle();
  expect(adopted.map(({ notes }) => notes.length)).toEqual([1, 0]);
  expect(hub.forge.plays).toMatchObject([{ id: 7 }]);
});

it('a repeat finishes a half-done switch in either direction, with the slot that fell in between', async () => {
  expect(await adopt([], ({ method }) => method === 'PATCH')).toMatchObject({ code: 1, status: 'failed' });
  expect(theirs.active).toBe(false);
  await world.passTo(at('12:05'));
  expect(await adopt()).toMatchObject({ code: 0, status: 'switched' });
  await world.settle();
  expect(hub.forge.plays).toHaveLength(1);

  let edits = 0;
  hub.forge.intercept = ({ method }) =>
    method === 'PUT' && ++edits === 2 ? new Response('', { status: 502 }) : undefined;
  expect(await adopt(['--undo'])).toMatchObject({ code: 1, reason: expect.stringContaining('half done') });
  expect(await adopt(['--undo'], ({ method }) => method === 'DELETE')).toMatchObject({ code: 1 });
  expect(await adopt(['--undo'])).toMatchObject({ code: 0, status: 'switched' });
  expect([theirs.active, await world.ok('GET', SCHEDULES)]).toEqual([true, []]);
});

it("takes ownership of somebody else's schedule, and without that right leaves it running on GitLab", async () => {
  theirs.owner = { id: 99 };
  user.roles[hub.repo.id] = 'viewer';
  expect(await adopt()).toMatchObject({ code: 1, left: [{ reason: expect.stringContaining('403') }] });
  expect(theirs.active).toBe(true);
  user.roles[hub.repo.id] = 'admin';
  expect(await adopt()).toMatchObject({ adopted: [{ notes: [expect.stringContaining('now its owner')] }] });
});

it('leaves with GitLab what Belfry would not fire, and says why', async () => {
  world.configure({ BELFRY_MIN_INTERVAL: '1h' });
  await world.ok('PATCH', REPO, { schedule_limit: 1 });
  const others = [
    { cron: '*/10 * * * *' },
    { cron_timezone: 'Mid-Atlantic' },
    { next_run_at: '2027-01-04T11:58:00.000Z' },
    { active: false },
  ].map((fields, index) => pipelineSchedule({ id: index + 1, ...fields }));
  hub.repo.pipelineSchedules = [...others, theirs, pipelineSchedule({ id: 8 })];
  const { adopted, left } = await adopt();
  expect(adopted).toMatchObject([{ schedules: [NAME] }]);
  expect(left.map(({ reason }) => reason)).toEqual(
    ['minimum interval is 1h', 'zone "Mid-Atlantic"', 'about to run it', 'limit of 1'].map((text) =>
      expect.stringContaining(text),
    ),
  );
  expect(hub.repo.pipelineSchedules.filter(({ active }) => active).map(({ id }) => id)).toEqual([1, 2, 3, 8]);
});

it('refuses an inactive repo', async () => {
  await world.ok('PATCH', REPO, { active: false });
  expect(await adopt()).toMatchObject({ code: 1, status: 'refused', reason: 'the repo is inactive' });
  expect(theirs.active).toBe(true);
});

it('follows an edit on GitLab, and keeps a pause that somebody made in Belfry', async () => {
  await adopt();
  theirs.cron = '30 13 * * *';
  await adopt();
  expect(await world.ok('PATCH', `${SCHEDULES}/${NAME}`, { active: false })).toMatchObject({ entry: '30 13 * * *' });
  expect(await adopt()).toMatchObject({ left: [{ reason: expect.stringContaining('paused in Belfry') }] });
  await adopt(['--undo']);
  expect([theirs.active, await world.ok('GET', SCHEDULES)]).toEqual([false, []]);
});

it('records a failed fire once GitLab has lost the pipeline schedule', async () => {
  await adopt();
  hub.repo.pipelineSchedules = [];
  await world.passTo(at('12:00:10'));
  expect(await world.fires(NAME)).toMatchObject([
    { outcome: 'failed', reason: expect.stringContaining('no pipeline schedule 7') },
  ]);
});
