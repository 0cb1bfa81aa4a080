import { beforeEach, describe, expect, it } from 'vitest';
import { HOUR } from '../../../lib/base/clock.ts';
import { at, useWorld } from '../../support/world.ts';
import { NOON, watching } from './support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '30d' });
const { raised, kinds, tickAt, build } = watching(world);
const day = (number, time) => at(`2027-01-0${number}T${time}Z`);

beforeEach(() => world.addRepo());

async function noonOf(number) {
  await tickAt(day(number, '11:59'));
  await world.passTo(day(number, '12:00:01'));
}

describe('expect_success_within', () => {
  it('alerts once for each silence, when the time is up, and tells of each recovery', async () => {
    const runner = await world.runner();
    await world.addSchedule({ expect_success_within: '26h' });
    await build(runner, '12:00', 'success');
    await world.ok('PATCH', NOON, { active: false, pause_note: 'moving the cluster' });
    await tickAt(day(5, '14:00:00'));
    expect(await kinds()).toEqual([]);
    await tickAt(day(5, '14:00:01'));
    await tickAt(day(7, '09:00'));
    const reason =
      /^no build has succeeded for 1d2h \(.*2027-01-04T12:00.*\): the schedule is paused: moving the cluster$/;
    expect(await raised()).toMatchObject([{ kind: 'silent', reason: expect.stringMatching(reason) }]);

    await world.ok('PATCH', NOON, { active: true });
    await noonOf(7);
    await runner.finish(await runner.fetch());
    await world.ok('PATCH', NOON, { active: false });
    await tickAt(day(8, '13:59'));
    expect(await kinds()).toEqual(['silent', 'recovered']);
    await tickAt(day(8, '14:01'));
    expect(await kinds()).toEqual(['silent', 'recovered', 'silent']);
  });

  it('stays quiet while builds succeed, or are skipped as unchanged', async () => {
    const runner = await world.runner();
    await world.addSchedule({ expect_success_within: '26h', skip_unchanged: true });
    await build(runner, '12:00', 'success');
    for (const number of [5, 6]) {
      await noonOf(number);
      await tickAt(day(number, '15:00'));
    }
    expect((await world.fires()).map(({ outcome }) => outcome)).toEqual(['started', 'skipped', 'skipped']);
    expect(await kinds()).toEqual([]);
  });

  it.for([
    ['no runner', () => undefined, /run 1 is waiting for a runner: no registered runner has the label linux$/],
    ['a host that is down', () => (world.host.down = true), /the slot of .* has not started: the host is down$/],
    ['an inactive repo', () => world.ok('PATCH', '/api/v1/repos/acme/app', { active: false }), /the repo is inactive$/],
    ['no slot', () => world.ok('PATCH', NOON, { entry: '0 3 * * *' }), /its next slot is not until 2027-01-05T03:00/],
  ])('names %s as the cause, for a schedule that has never succeeded', async ([, cause, reason]) => {
    await world.addSchedule({ expect_success_within: '5m' });
    await cause();
    await world.passTo('12:03:31');
    expect(await raised()).toMatchObject([{ kind: 'silent', reason: expect.stringMatching(reason) }]);
  });

  it('names a hung job, and the slots that wait for it', async () => {
    const runner = await world.runner();
    await world.addSchedule({ entry: '* * * * *', overlap: 'skip', expect_success_within: '5m' });
    await world.passTo('11:59:30');
    const task = await runner.fetch();
    for (let minutes = 0; minutes < 4; minutes++) {
      await runner.report(task);
      await world.pass(60_000);
    }
    const reason = expect.stringMatching(/on the runner "box" for 4m; the slot of .* is skipped: overlap/);
    expect(await raised()).toMatchObject([
      { kind: 'silent', job: 'build', runId: Number(task.context.run_id), reason },
    ]);
  });

  it('ends a silence and a failure with one recovery', async () => {
    const runner = await world.runner();
    await world.addSchedule({ entry: '0,5 12 * * *', expect_success_within: '5m' });
    await build(runner, '12:00', 'failure');
    await build(runner, '12:05', 'success');
    expect(await raised()).toMatchObject([
      { kind: 'failing' },
      { kind: 'silent', job: 'build', reason: expect.stringMatching(/: run 1 failed/) },
      { kind: 'recovered' },
    ]);
  });

  it('follows a change or the removal of the field, and of the schedule', async () => {
    const paths = {};
    for (const name of ['shorter', 'longer', 'cleared', 'removed', 'added']) {
      await world.addSchedule({
        name,
        entry: '0 0 1 6 *',
        expect_success_within: name === 'added' ? undefined : '10h',
      });
      paths[name] = `/api/v1/schedules/acme/app/${name}`;
    }
    const start = world.time;
    const silentAfter = async (hours) => {
      await tickAt(start + hours * HOUR);
      return (await raised()).map(({ schedule }) => schedule);
    };
    await silentAfter(2);
    await world.ok('PATCH', paths.shorter, { expect_success_within: '1h' });
    await world.ok('PATCH', paths.longer, { expect_success_within: '20h' });
    await world.ok('PATCH', paths.cleared, { expect_success_within: null });
    await world.ok('PATCH', paths.added, { expect_success_within: '10h' });
    await world.ok('DELETE', paths.removed);

    expect(await silentAfter(2.1)).toEqual(['shorter']);
    expect(await silentAfter(11)).toEqual(['shorter']);
    expect(await silentAfter(12)).toEqual(['shorter', 'added']);
    expect(await silentAfter(20)).toEqual(['shorter', 'added', 'longer']);

    for (const name of ['shorter', 'longer', 'added']) await world.ok('DELETE', paths[name]);
    await silentAfter(50);
    world.calls.length = 0;
    await silentAfter(100);
    expect(world.calls.filter(({ by }) => by === 'worker')).toEqual([]);
  });

  it('counts from a start in the future, and expects nothing after a single run', async () => {
    const runner = await world.runner();
    await world.addSchedule({
      name: 'later',
      entry: '0 0 1 6 *',
      first_day: '2027-01-07',
      expect_success_within: '2h',
    });
    await world.addSchedule({ entry: undefined, at: '2027-01-05T12:00', expect_success_within: '2h' });
    await noonOf(5);
    await runner.finish(await runner.fetch());
    await tickAt(day(7, '01:59'));
    expect(await kinds()).toEqual([]);
    await tickAt(day(7, '02:00'));
    expect(await raised()).toMatchObject([{ kind: 'silent', schedule: 'later' }]);
  });

  it('refuses a number that was meant as hours', async () => {
    const body = { name: 'noon', entry: '0 12 * * *', expect_success_within: 26 };
    const { status, body: reply } = await world.api('POST', '/api/v1/schedules/acme/app', body);
    expect([status, reply.error]).toEqual([400, expect.stringMatching(/expect_success_within: must be at least 5m/)]);
  });
});
