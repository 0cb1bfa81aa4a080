/** A schedule's features where they meet: branches, retries, alerts, the badge, exceptions, pauses and the kinds of times. */
import { beforeEach, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { scheduleKey } from '../../lib/platform/keys.ts';
import { calendarKey } from '../../lib/scheduling/calendars/calendar.ts';
import { useReceiver } from '../support/alerts.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../support/world.ts';
import { endRun } from '../tenants/hosts/builds-routes.ts';
import { github } from '../tenants/hosts/github-dialect.ts';
import { gitlab } from '../tenants/hosts/gitlab-dialect.ts';
import { CI, useForge, workflow } from '../tenants/hosts/support.ts';
import { CALENDARS, jan, NOON, passSlot, story } from './calendars/support.ts';
import { watching } from './watch/support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '7d' });
const receiver = useReceiver();
const { raised, tickAt } = watching(world);
const FILES = { [WORKFLOW]: ONE_JOB };
const BRANCHES = ['main', 'release/*'];

const told = async () => (await raised()).map(({ kind, branch }) => [kind, branch].filter(Boolean).join(' '));
async function badge() {
  const { badge_url: url } = await world.ok('GET', NOON);
  return /<title>scheduled build: (.*)<\/title>/.exec((await world.api('GET', url)).body)[1];
}

describe.each([
  ['GitHub', github],
  ['GitLab', gitlab],
])('forwarded to %s', (_, dialect) => {
  const hub = useForge(world, dialect);
  const runOf = (branch) => hub.forge.hostRuns.findLast((run) => run.branch === branch);
  const end = (branch, status) => hub.deliver(endRun(hub.forge, runOf(branch), status));

  it('each branch is retried by itself, and only a last failure reaches the receiver and the badge', async () => {
    const { after } = hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
    for (const branch of ['release/1', 'release/2']) hub.repo.refs.set(`refs/heads/${branch}`, after);
    await receiver.connect(world);
    const controls = { branches: BRANCHES, retries: 1, retry_delay: '1m', badge: true, pause_after_failures: 1 };
    await world.addSchedule({ entry: '0,10 12 * * *', target: 'host', workflow: CI, ...controls });
    await world.passTo('12:00:10');
    await end('main', 'success');
    await end('release/1', 'failure');
    await end('release/2', 'failure');
    await world.passTo('12:02:00');
    expect([await told(), await badge()]).toEqual([[], 'passing']);

    await end('release/1', 'success');
    await end('release/2', 'failure');
    await world.passTo('12:03:00');
    expect(await world.fires()).toMatchObject([
      { branch: 'main', run_status: 'success', attempt: 1, flaky: false },
      { branch: 'release/1', run_status: 'success', attempt: 2, flaky: true },
      { branch: 'release/2', run_status: 'failure', attempt: 2, retry_at: 0 },
    ]);
    expect([hub.forge.builds.length, await badge()]).toEqual([3, 'failing']);

    await world.passTo('12:10:10');
    await end('release/2', 'success');
    await world.passTo('12:11:00');
    expect(await badge()).toBe('passing');
    expect(receiver.alerts).toMatchObject([
      { kind: 'failing', branch: 'release/2', link: (await world.fires())[2].link },
      { kind: 'recovered', branch: 'release/2' },
    ]);
  });
});

describe('on runners', () => {
  let runner;
  beforeEach(async () => {
    await world.addRepo();
    world.host.push('acme/app', FILES, 'release/1');
    runner = await world.runner();
  });
  async function finishAll(result) {
    for (let task; (task = await runner.fetch());) await runner.finish(task, result);
    await world.settle();
  }
  async function build(slot, result) {
    await passSlot(world, at(slot));
    await finishAll(result);
  }
  function declare(schedules, others) {
    world.host.push('acme/app', { ...FILES, '.belfry/schedules.yml': stringify({ schedules }), ...others });
    return world.ok('POST', '/api/v1/repos/acme/app/sync');
  }

  it('a schedule pauses itself only after the last retry of its last branch', async () => {
    await world.addSchedule({
      branches: BRANCHES,
      retries: 1,
      retry_delay: '1m',
      pause_after_failures: 1,
      badge: true,
    });
    await build('12:00', 'failure');
    expect([await told(), await badge()]).toEqual([[], 'no result']);
    await world.passTo('12:02:00');
    await finishAll('failure');
    expect((await told()).sort()).toEqual(['failing main', 'failing release/1', 'paused']);
    expect([(await world.ok('GET', NOON)).active, await badge()]).toEqual([false, 'failing']);
  });

  describe.each([
    ['every', { entry: undefined, every: '1d at 12:00', first_day: '2027-01-04' }],
    ['entries', { entry: undefined, entries: ['0 12 * * MON-WED', '0 12 * * WED-SUN'] }],
  ])('with %s', (_, times) => {
    it('an outage catches up on neither a pause nor an excepted day, and a backfill leaves out only the latter', async () => {
      const controls = { catch_up: 'latest', except: ['2027-01-06', '2027-01-09'], paused_until: '2027-01-05' };
      await world.addSchedule({ ...times, ...controls, branches: ['main'], expect_success_within: '2d' });
      await tickAt(jan('09T13:00'));
      await world.pass(2000);
      const outcomes = async () => (await story(world)).map((line) => line.split(' ', 2).join(' '));
      const after = ['05T12:00 missed', '06T12:00 skipped', '07T12:00 missed', '08T12:00 started', '09T12:00 skipped'];
      expect(await outcomes()).toEqual(after);
      await finishAll('success');
      expect((await raised()).filter(({ kind }) => kind === 'missed')).toMatchObject([
        { slot: jan('05T12:00'), reason: expect.stringMatching(/this slot .* also missed 1 later slot/) },
      ]);
      await world.pass(60_000);
      expect((await told()).filter((kind) => kind !== 'missed').map((kind) => kind.split(' ')[0])).toEqual([
        'silent',
        'recovered',
      ]);

      await world.ok('POST', `${NOON}/backfill`, { from: jan('04T00:00') / 1000, to: jan('07T00:00') / 1000 });
      await world.pass(2000);
      // The outage's summary stays beside the fire that the backfill adds.
      expect(await outcomes()).toEqual(['04T12:00 started', after[0], '05T12:00 started', ...after.slice(1)]);
    });
  });

  it('a single run that an outage missed is caught up once, and its success ends the watch', async () => {
    const once = { entry: undefined, at: '2027-01-04T12:00', branches: BRANCHES, catch_up: 'latest' };
    await world.addSchedule({ ...once, expect_success_within: '2h' });
    await tickAt('13:00');
    await world.pass(2000);
    await finishAll('success');
    for (const time of ['04T14:30', '05T12:00']) await tickAt(jan(time));
    expect([await story(world), await told()]).toEqual([['04T12:00 started', '04T12:00 started'], []]);
  });

  it.each([
    ['one branch', {}],
    ['several branches', { branches: BRANCHES }],
    ['one branch and a silence', { expect_success_within: '15m' }, ['silent']],
  ])('a slot that is skipped as unchanged ends a failure to start, with %s', async (_, fields, also = []) => {
    const noon = { entry: '0,10,20,30 12 * * *', workflow: WORKFLOW, skip_unchanged: true, badge: true, ...fields };
    await declare({ noon: { ...noon, except: ['freeze'] } });
    const calendar = { name: 'freeze', events: [{ from: '2027-06-01' }] };
    await world.ok('POST', CALENDARS, calendar);
    await build('12:00', 'success');
    // The API refuses to remove a calendar that is in use. One goes missing when its repo moves to another org.
    await world.context.table.delete(calendarKey('acme', 'freeze'));
    await build('12:10', 'success');
    expect([await told(), await badge()]).toEqual([['failing'], 'failing']);
    await tickAt('12:16');
    await world.ok('POST', CALENDARS, calendar);
    await build('12:20', 'success');
    await build('12:30', 'success');
    expect((await story(world)).at(-1)).toContain('nothing has changed');
    expect([await told(), await badge()]).toEqual([['failing', ...also, 'recovered'], 'passing']);
  });

  describe('the schedules file', () => {
    const controls = {
      workflow: WORKFLOW,
      timezone: 'europe/berlin',
      branches: ['refs/heads/main', 'release/*'],
      except: ['2027-12-20 .. 2028-01-03', 'Holidays'],
      retries: 2,
      retry_delay: '10m',
      expect_success_within: '30d',
      alerts: ['Ops'],
      badge: true,
    };
    const ALL = {
      several: { ...controls, entry: ['0 3 LW * *', '0 3 15W * *', '0 3 LW * *'], paused_until: '2027-01-06' },
      single: { ...controls, entry: ['0 3 L-2 * *'], paused_until: '2027-01-06T09:00', pause_note: 'moving' },
      unanchored: { ...controls, every: '14d', paused_until: '2027-01-06T09:00:00Z' },
      anchored: { ...controls, every: '2w at 09:00', first_day: '2027-01-04', paused_until: '2020-01-01' },
      once: { ...controls, at: '2027-01-04T14:00' },
      empty: { workflow: WORKFLOW, every: '36h', except: [], branches: [], alerts: [], retries: 0, badge: false },
      zero: { workflow: WORKFLOW, entry: '0 3 1 * *', retry_delay: 0, expect_success_within: 0, paused_until: 0 },
    };
    async function states() {
      const listed = await world.ok('GET', '/api/v1/schedules/acme/app');
      const stored = await world.context.table.getMany(listed.map(({ id, repo }) => scheduleKey(repo.id, id)));
      return stored.map((each) => [each.name, each.revision, each.retimedAt, each.anchor, each.badgeToken]);
    }

    it('changes nothing at a later push, also once its pauses and its single run have passed', async () => {
      await world.ok('POST', CALENDARS, { name: 'holidays', events: [{ from: '2027-06-01' }] });
      expect((await declare(ALL)).problems).toEqual([]);
      const before = await states();
      expect(before.map(([, revision]) => revision)).toEqual(Array(7).fill(1));
      for (const time of ['04T12:30', '07T12:00']) {
        await tickAt(jan(time));
        expect((await declare(ALL, { README: time })).problems).toEqual([]);
        expect(await states()).toEqual(before);
      }
    });

    it('keeps the history of two renamed schedules apart that differ only in their branches', async () => {
      const common = { entry: '0 12 * * *', workflow: WORKFLOW };
      const [main, releases] = BRANCHES.map((pattern) => ({ ...common, branches: [pattern] }));
      const idOf = async (name) => (await world.ok('GET', `/api/v1/schedules/acme/app/${name}`)).id;
      await declare({ a: main, b: releases });
      const ids = [await idOf('a'), await idOf('b')];
      await declare({ releases, main });
      expect([await idOf('main'), await idOf('releases')]).toEqual(ids);
    });
  });

  it.each([
    ['schedule', NOON],
    ['repo', '/api/v1/repos/acme/app'],
  ])('removing the %s leaves no deadline behind', async (_, path) => {
    await receiver.connect(world, { repo: 'acme/app' });
    receiver.answer = (response) => response.writeHead(503).end();
    const controls = { branches: BRANCHES, retries: 1, retry_delay: '5m', expect_success_within: '20m', badge: true };
    await world.addSchedule({ entry: '0,10,11 12 * * *', overlap: 'queue', ...controls });
    await build('12:00', 'failure');
    await world.passTo('12:07:00');
    await finishAll('failure');
    await build('12:10', 'failure');
    expect((await told()).sort()).toEqual(['failing main', 'failing release/1']);
    await world.ok('DELETE', path);
    // A destination that stays tries each of its two deliveries for a day.
    for (const day of ['04', '05', '06', '07']) {
      for (const time of ['13:00', '14:00', '15:00']) await tickAt(jan(`${day}T${time}`));
    }

    const keys = world.calls.flatMap(({ input }) => input.Key ?? input.Item ?? []);
    const distinct = new Map(keys.map(({ pk, sk }) => [`${pk.S} ${sk.S}`, { pk: pk.S, sk: sk.S }]));
    const items = (await world.context.table.getMany([...distinct.values()])).filter(Boolean);
    const due = items.filter(({ dueAt, sk }) => dueAt !== undefined && sk !== 'repo');
    expect(due.map(({ pk, sk }) => `${pk} ${sk}`)).toEqual([]);
  });
});
