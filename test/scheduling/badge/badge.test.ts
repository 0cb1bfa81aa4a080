import { describe, expect, it } from 'vitest';
import { scheduleKey } from '../../../lib/platform/keys.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { endRun } from '../../tenants/hosts/builds-routes.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { CI, useForge, workflow } from '../../tenants/hosts/support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const NOON = '/api/v1/schedules/acme/app/noon';
const EACH_MINUTE = '0-5 12 * * *';

/** The whole reply to a caller without a token. */
async function get(url) {
  const { status, headers, body } = await world.api('GET', url, undefined, '');
  return { status, headers: Object.fromEntries(headers), body };
}
const says = async (url) => /<title>scheduled build: (.*)<\/title>/.exec((await get(url)).body)[1];
const change = (fields) => world.ok('PATCH', NOON, fields);

async function addWithBadge(fields) {
  await world.addRepo();
  return (await world.addSchedule({ entry: EACH_MINUTE, badge: true, ...fields })).badge_url;
}

/** Runs the jobs of the slot at this time. `resultOf` is given each one's branch. */
async function build(time, resultOf) {
  await world.passTo(`${time}:01`);
  const runner = await world.runner();
  for (let task; (task = await runner.fetch());) await runner.finish(task, resultOf(task.context.ref_name));
  await world.settle();
}

describe('the address', () => {
  it('exists only once the badge is switched on, and outlasts other changes', async () => {
    await world.addRepo();
    expect(await world.addSchedule()).toMatchObject({ badge: false, badge_url: '' });
    const on = await change({ badge: true });
    expect(on.badge_url).toMatch(/^http:\/\/127\.0\.0\.1\/api\/v1\/badges\/[\da-f]{48}\.svg$/);
    expect(await world.ok('PUT', NOON, on)).toMatchObject({ badge: true, badge_url: on.badge_url });
    expect((await change({ name: 'midday', entry: '0 13 * * *' })).badge_url).toBe(on.badge_url);
    expect(await says(on.badge_url)).toBe('no result');
  });

  it('answers alike for two schedules in one state', async () => {
    const one = await addWithBadge();
    await world.addRepo('other/site');
    const other = (await world.addSchedule({ name: 'scan', badge: true }, 'other/site')).badge_url;
    expect(other).not.toBe(one);
    expect(await get(one)).toEqual(await get(other));
    expect((await get(one)).headers).toMatchObject({
      'content-type': 'image/svg+xml; charset=utf-8',
      'cache-control': 'max-age=60',
      'content-security-policy': "default-src 'none'; sandbox",
      'x-content-type-options': 'nosniff',
    });
  });

  it('is served to a browser as an image, and not as the console', async () => {
    const reply = await world.fetch(await addWithBadge(), { headers: { accept: 'text/html,*/*' } });
    expect(await reply.text()).toMatch(/^<svg /);
  });

  it.each([
    ['switched off', () => change({ badge: false })],
    ['switched off and on', () => change({ badge: null }).then(() => change({ badge: true }))],
    ['removed with its schedule', () => world.ok('DELETE', NOON)],
    ['removed with its repo', () => world.ok('DELETE', '/api/v1/repos/acme/app')],
  ])('is like an unknown one once %s', async (_, end) => {
    const url = await addWithBadge();
    await end();
    const unknown = await get(`/api/v1/badges/${'0'.repeat(48)}.svg`);
    expect(unknown).toMatchObject({ status: 404, headers: { 'cache-control': 'no-store' } });
    expect(await get(url)).toEqual(unknown);
    expect(await get('/api/v1/badges/noon.svg')).toEqual(unknown);
    expect(await world.context.table.get({ pk: `badge#${url.slice(-52, -4)}`, sk: 'badge' })).toBeUndefined();
  });

  it('stops working even if the process dies before it cleans up', async () => {
    const url = await addWithBadge();
    world.crashOnce(({ command }) => command === 'DeleteItem');
    await world.api('PATCH', NOON, { badge: false });
    expect((await get(url)).status).toBe(404);
    expect(await says((await change({ badge: true })).badge_url)).toBe('no result');
    expect((await get(url)).status).toBe(404);
  });

  it('follows the schedules file, and stays the same across pushes', async () => {
    const push = async (fields) => {
      world.host.push('acme/app', { '.belfry/schedules.yml': `schedules: {noon: {workflow: ${WORKFLOW}, ${fields}}}` });
      await world.ok('POST', '/api/v1/repos/acme/app/sync');
      return (await world.ok('GET', NOON)).badge_url;
    };
    await world.addRepo();
    const url = await push('preset: daily, badge: true');
    expect(await push('preset: weekly, badge: true')).toBe(url);
    expect((await world.api('PATCH', NOON, { badge: false })).status).toBe(409);
    expect(await says(url)).toBe('no result');
    expect(await push('preset: weekly')).toBe('');
    expect((await get(url)).status).toBe(404);
  });
});

describe('the status', () => {
  it('is that of the latest build that ended, and only a failure outranks a pause', async () => {
    const url = await addWithBadge();
    await build('12:00', () => 'success');
    expect(await says(url)).toBe('passing');
    await world.passTo('12:01:01');
    expect(await says(url)).toBe('passing');
    await build('12:01', () => 'failure');
    await change({ active: false });
    expect(await says(url)).toBe('failing');
    await change({ active: true });
    expect(await says(url)).toBe('failing');
    await build('12:02', () => 'success');
    await change({ paused_until: at('12:04') / 1000 });
    expect(await says(url)).toBe('paused');
    await world.passTo('12:04:01');
    expect(await says(url)).toBe('passing');
    await world.ok('PATCH', '/api/v1/repos/acme/app', { active: false });
    expect(await says(url)).toBe('paused');
  });

  it('is failing if no build can start', async () => {
    const url = await addWithBadge({ workflow: 'gone.yml' });
    await world.passTo('12:00:01');
    expect(await says(url)).toBe('failing');
  });

  it('waits for the last attempt', async () => {
    const url = await addWithBadge({ entry: '0 12 * * *', retries: 1, retry_delay: '1m' });
    await build('12:00', () => 'failure');
    expect(await says(url)).toBe('no result');
    await build('12:02', () => 'failure');
    expect(await says(url)).toBe('failing');
  });

  it('is overdue after a silence', async () => {
    const url = await addWithBadge({ entry: '0 12 * * *', expect_success_within: '10m' });
    await build('12:00', () => 'success');
    await world.passTo('12:12');
    expect(await says(url)).toBe('overdue');
  });

  it('is that of the worst branch that is still built', async () => {
    const url = await addWithBadge({ branches: ['main', 'release/*'] });
    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB }, 'release/1');
    await build('12:00', (branch) => (branch === 'main' ? 'success' : 'failure'));
    expect(await says(url)).toBe('failing');
    world.host.deleteBranch('acme/app', 'release/1');
    await build('12:01', () => 'success');
    expect(await says(url)).toBe('passing');
  });

  it('does not keep a failure from before the schedule had branches', async () => {
    const url = await addWithBadge();
    await build('12:00', () => 'failure');
    await change({ branches: ['main'] });
    await build('12:01', () => 'success');
    expect(await says(url)).toBe('passing');
  });

  it.each([
    [{ lastSuccess: { number: 1, commit: 'a' } }, 'passing'],
    [{ lastSuccess: { number: 1, commit: 'a' }, failures: 1 }, 'failing'],
    [{ lastBuildSuccess: { slot: 1, commit: 'a' }, lastRun: { id: 0, slot: 2 } }, 'no result'],
  ])('is read from %j, which an earlier release stored', async (set, status) => {
    const url = await addWithBadge();
    const { id, repo } = await world.ok('GET', NOON);
    await world.context.table.update(scheduleKey(repo.id, id), { set });
    expect(await says(url)).toBe(status);
  });
});

describe('a forwarded schedule', () => {
  const hub = useForge(world, github);

  it("shows the results of the host's builds", async () => {
    hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
    const fields = { entry: '0,10 12 * * *', target: 'host', workflow: CI, badge: true };
    const url = (await world.addSchedule(fields)).badge_url;
    await world.passTo('12:00:01');
    expect(await says(url)).toBe('no result');
    endRun(hub.forge, hub.forge.hostRuns[0], 'failure');
    await world.passTo('12:10:01');
    expect(await says(url)).toBe('failing');
    endRun(hub.forge, hub.forge.hostRuns[1], 'success');
    await world.passTo('12:19');
    expect(await says(url)).toBe('passing');
  });
});

it('adds no request to the tick or to a slot', async () => {
  const requestsOf = async (time) => {
    const before = world.calls.length;
    await build(time, () => 'success');
    const made = world.calls.slice(before).filter(({ by }) => ['tick', 'worker', 'eventWorker'].includes(by));
    return made.map(({ by, command }) => `${by} ${command}`).sort();
  };
  await addWithBadge({ entry: '* * * * *' });
  await build('12:00', () => 'success');
  await build('12:01', () => 'success');
  const withBadge = await requestsOf('12:02');
  await change({ badge: false });
  // The save has queued the next slot in the tick's place.
  await build('12:03', () => 'success');
  expect(withBadge).toContain('worker PutItem');
  expect(await requestsOf('12:04')).toEqual(withBadge);
});
