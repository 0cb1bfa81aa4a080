import { beforeEach, describe, expect, it } from 'vitest';
import { DAY, MINUTE } from '../../../lib/base/clock.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld();
let runner;
beforeEach(async () => {
  await world.addRepo();
  runner = await world.runner();
});

const NOON = '/api/v1/schedules/acme/app/noon';
const hhmm = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 16);
const record = async () =>
  (await world.fires()).map(
    (fire) => `${hhmm(fire.scheduled_for)} ${fire.outcome}${fire.count > 1 ? ` x${fire.count}` : ''}`,
  );
const statuses = async () => (await world.runs()).map(({ status }) => status);
const finishOne = async (result) => runner.finish(await runner.fetch(), result);

describe('overlap', () => {
  it('skip passes over slots while a run is open, and no later one', async () => {
    await world.addSchedule({ entry: '0-2 12 * * *', overlap: 'skip' });
    await world.passTo('12:01:10');
    await finishOne();
    await world.passTo('12:02:10');
    expect(await record()).toEqual(['12:00 started', '12:01 skipped', '12:02 started']);
    expect(await world.fires()).toMatchObject([
      { run_status: 'success' },
      { reason: expect.stringContaining('overlap') },
      {},
    ]);
  });

  it('queue keeps the newest waiting, and starts it as the run ends', async () => {
    await world.addSchedule({ entry: '0-2 12 * * *', overlap: 'queue' });
    await world.passTo('12:02:10');
    expect(await record()).toEqual(['12:00 started', '12:01 skipped', '12:02 waiting']);
    await world.passTo('12:30:10');
    await finishOne();
    expect(await record()).toEqual(['12:00 started', '12:01 skipped', '12:02 started']);
  });

  it('a pause ends the wait', async () => {
    await world.addSchedule({ entry: '0,1 12 * * *', overlap: 'queue' });
    await world.passTo('12:01:10');
    await world.ok('PATCH', NOON, { active: false });
    await finishOne();
    expect(await record()).toEqual(['12:00 started', '12:01 skipped']);
  });

  it('replace cancels the open run', async () => {
    await world.addSchedule({ entry: '0,1 12 * * *', overlap: 'replace' });
    await world.passTo('12:01:00');
    expect(await statuses()).toEqual(['cancelled', 'queued']);
  });

  it.each(['skip', 'queue', 'replace'])('%s holds when four slots are worked on at once', async (overlap) => {
    await world.addSchedule({ entry: '0-3 12 * * *', overlap });
    world.time = at('12:03:10');
    await world.tick();
    await world.settle();
    expect((await statuses()).filter((status) => status === 'queued')).toHaveLength(1);
    await world.passTo('12:05:40');
    await finishOne();
    const outcomes = await record();
    expect(outcomes.filter((line) => /started|skipped/.test(line))).toHaveLength(4);
    if (overlap !== 'skip') expect(outcomes.at(-1)).toBe('12:03 started');
  });
});

describe('catch_up after an outage of the tick', () => {
  it.each([
    ['none', ['13:00 missed x5']],
    ['latest', ['13:00 missed x4', '17:00 started']],
    ['all', ['13:00 missed x2', '15:00 started', '16:00 started', '17:00 started']],
  ])('%s', async (catch_up, expected) => {
    world.configure({ BELFRY_CATCH_UP_WINDOW: '3h' });
    await world.addSchedule({ entry: '0 13-23 * * *', catch_up });
    world.time = at('17:30:00');
    await world.passTo('17:32:00');
    expect(await record()).toEqual(expected);
  });

  it("the operator's default also covers a message that is late", async () => {
    world.configure({ BELFRY_CATCH_UP: 'latest' });
    await world.addSchedule();
    world.time = at('15:00:00');
    await world.settle();
    expect(await record()).toEqual(['12:00 started']);
  });
});

describe('backfill', () => {
  const range = { from: '2027-01-04T09:00:00Z', to: at('15:00:00') / 1000 };
  beforeEach(async () => {
    await world.addSchedule({ entry: '0 11-14 * * *' });
    await world.passTo('12:00:10');
    world.time = at('14:30:00');
    await world.tick();
  });

  it('runs what did not run, once, after a dry run that changes nothing', async () => {
    const plan = await world.ok('POST', `${NOON}/backfill`, { ...range, dry_run: true });
    expect(plan.map(({ scheduled_for, action }) => `${hhmm(scheduled_for)} ${action}`)).toEqual([
      '11:00 run',
      '12:00 keep',
      '13:00 run',
      '14:00 run',
    ]);
    await world.pass(MINUTE);
    expect(await record()).toEqual(['12:00 started', '13:00 missed x2']);

    await world.ok('PATCH', NOON, { active: false });
    await Promise.all([1, 2].map(() => world.ok('POST', `${NOON}/backfill`, range)));
    await world.settle();
    expect((await world.ok('POST', `${NOON}/backfill`, range)).map(({ action }) => action)).toEqual(
      Array(4).fill('keep'),
    );
    expect((await world.runs()).map((run) => hhmm(run.scheduled_for)).sort()).toEqual([
      '11:00',
      '12:00',
      '13:00',
      '14:00',
    ]);
  });

  it('is neither replaced by a live slot nor counted as failing, and waits without asking the host', async () => {
    await world.ok('POST', '/api/v1/runs/acme/app/1/cancel');
    await world.ok('PATCH', NOON, { entry: '0,35 11-14 * * *', overlap: 'replace', pause_after_failures: 1 });
    await world.ok('POST', `${NOON}/backfill`, { from: range.from, to: at('11:00:00') / 1000 });
    await world.settle();
    world.host.down = true;
    await world.passTo('14:40:00');
    expect((await record()).at(-1)).toBe('14:35 waiting');
    world.host.down = false;
    await finishOne('failure');
    expect(await statuses()).toEqual(['cancelled', 'failure', 'queued']);
  });

  it('that comes before the tick has found the outage is left out of its summary', async () => {
    world.time = at('2027-01-05T11:30:00Z');
    await world.ok('POST', `${NOON}/backfill`, { from: '2027-01-05T00:00:00Z', to: world.time / 1000 });
    await world.pass(MINUTE);
    expect((await record()).slice(2)).toEqual(['11:00 started']);
  });

  it('takes turns under an overlap rule, and drops none', async () => {
    await world.ok('PATCH', NOON, { overlap: 'skip' });
    await world.ok('POST', `${NOON}/backfill`, range);
    for (let turn = 0; turn < 4; turn++) {
      await world.pass(MINUTE);
      expect((await statuses()).filter((status) => status === 'queued')).toHaveLength(1);
      await finishOne();
    }
  });

  it.each([
    [{ from: at('12:00:00') / 1000 - 91 * 86_400 }, 'fires are kept for 90d'],
    [{ from: at('12:00:00') }, 'from: '],
    [{ to: 0 }, 'before from'],
  ])('refuses %j', async (change, error) => {
    const { status, body } = await world.api('POST', `${NOON}/backfill`, { ...range, ...change });
    expect([status, body.error]).toEqual([400, expect.stringContaining(error)]);
  });
});

it('run now leaves the cadence alone', async () => {
  await world.addSchedule();
  expect(await world.ok('POST', `${NOON}/run`)).toMatchObject({
    event: 'schedule',
    schedule: 'noon',
    actor: 'admin',
    status: 'queued',
  });
  await world.passTo('12:00:00');
  expect([await record(), (await world.runs())[1].actor]).toEqual([['12:00 started'], 'belfry']);
});

describe('jitter', () => {
  const delays = async () => (await world.runs()).map((run) => run.created_at - run.scheduled_for);

  it("is a stable offset within the operator's default, which differs between schedules", async () => {
    world.configure({ BELFRY_JITTER: '10m' });
    const { jitter_offset: offset } = await world.addSchedule({ entry: '0,15 12 * * *' });
    const other = await world.addSchedule({ name: 'other', active: false });
    expect([offset > 0, offset < 600, other.jitter_offset === offset]).toEqual([true, true, false]);
    await world.passTo('12:26:00');
    expect(await delays()).toEqual([offset, offset]);
    expect((await world.runs())[0].late_ms).toBe(0);
  });

  it('stays before the next slot', async () => {
    await world.addSchedule({ entry: '* * * * *', jitter: '1h' });
    await world.passTo('12:02:00');
    expect((await delays()).map((delay) => delay < 60)).toEqual([true, true, true]);
  });

  it.each([
    [[{ name: 'noon' }]],
    [[{ entry: '0,1 12 * * *' }, { entry: '0 12,18 * * *' }]],
    [[{ jitter: 0 }]],
    [[{ jitter: '23h' }, { jitter: null }]],
  ])('loses nothing to the saves %j between the slot and its time', async (saves) => {
    const { jitter_offset: offset } = await world.addSchedule({ jitter: '1h' });
    expect(offset).toBeGreaterThan(8 * 60);
    await world.passTo('12:06:00');
    for (const changes of saves) await world.ok('PUT', NOON, changes);
    await world.passTo('13:00:00');
    expect(await delays()).toEqual([offset]);
  });

  it('fires a carried slot before the next, when that has come nearer', async () => {
    await world.addSchedule({ jitter: '20h' });
    await world.passTo('12:00:10');
    await world.ok('PUT', NOON, { entry: '* * * * *', jitter: 0 });
    await world.passTo('12:01:10');
    expect(await record()).toEqual(['12:00 started', '12:01 started']);
  });

  it('puts off a slot that was queued before it was set', async () => {
    await world.addSchedule();
    const { jitter_offset: offset } = await world.ok('PUT', NOON, { jitter: 600 });
    await world.passTo('12:11:00');
    expect(await delays()).toEqual([offset]);
  });
});

it('skip_unchanged skips only the commit of the last success', async () => {
  await world.addSchedule({ entry: '0-3 12 * * *', skip_unchanged: true });
  await world.passTo('12:00:10');
  await finishOne('failure');
  await world.passTo('12:01:10');
  await finishOne('success');
  await world.passTo('12:02:10');
  world.host.push('acme/app', { README: 'new' });
  await world.passTo('12:03:10');
  expect(await record()).toEqual(['12:00 started', '12:01 started', '12:02 skipped', '12:03 started']);
  expect((await world.fires())[2].reason).toBe('nothing has changed since run 2 succeeded');
});

it('has slots only between its dates', async () => {
  const dates = { starts_at: '2027-01-04T13:01:00+01:00', ends_at: at('12:02:00') / 1000 };
  expect((await world.addSchedule({ entry: '* * * * *', ...dates })).next_run).toBe(at('12:01:00') / 1000);
  await world.passTo('12:04:10');
  expect([await record(), (await world.ok('GET', NOON)).next_run]).toEqual([['12:01 started', '12:02 started'], 0]);
  await world.ok('PATCH', NOON, { ends_at: null });
  await world.passTo('12:05:10');
  expect((await record()).slice(2)).toEqual(['12:05 started']);
});

it('pauses after failures in a row, of runs or of fires, and a resume starts afresh', async () => {
  await world.addSchedule({ entry: '0-9 12 * * *', pause_after_failures: 2 });
  for (const [minute, result] of ['failure', 'success', 'failure'].entries()) {
    await world.passTo(`12:0${minute}:10`);
    await finishOne(result);
  }
  world.host.push('acme/app', { [WORKFLOW]: undefined });
  await world.passTo('12:06:00');
  expect((await record()).slice(3)).toEqual(['12:03 failed']);
  expect(await world.ok('GET', NOON)).toMatchObject({
    active: false,
    failures: 2,
    pause_note: 'paused after 2 failure(s) in a row',
  });
  expect(await world.ok('PATCH', NOON, { active: true })).toMatchObject({ failures: 0, pause_note: '' });
});

it.each([
  ['daily', '2027-01-05T02:00:00Z'],
  ['weekly', '2027-01-11T02:00:00Z'],
  ['monthly', '2027-02-01T02:00:00Z'],
])('the preset %s', async (preset, next) => {
  expect((await world.addSchedule({ entry: undefined, preset })).next_run).toBe(at(next) / 1000);
});

it('a declared schedule keeps its controls across pushes', async () => {
  const declaring = (cron) => ({ [WORKFLOW]: ONE_JOB.replace('workflow_dispatch', `{schedule: [{cron: '${cron}'}]}`) });
  const push = (cron) =>
    world.host.push('acme/app', declaring(cron)) && world.ok('POST', '/api/v1/repos/acme/app/sync');
  await push('0 1 * * *');
  const [{ name }] = await world.ok('GET', '/api/v1/schedules/acme/app');
  const controls = { overlap: 'queue', jitter: 60, active: false, pause_note: 'freeze' };
  await world.ok('PATCH', `/api/v1/schedules/acme/app/${name}`, controls);
  await push('0 2 * * *');
  expect(await world.ok('GET', '/api/v1/schedules/acme/app')).toMatchObject([{ entry: '0 2 * * *', ...controls }]);
});

it('publishes fires, summaries and finished runs', async () => {
  await world.addSchedule();
  await world.passTo('12:00:10');
  await finishOne('failure');
  world.time += 2 * DAY;
  await world.tick();
  expect(world.published).toMatchObject([
    { outcome: 'started' },
    { status: 'failure' },
    { outcome: 'missed', count: 1 },
  ]);
});

it('records the slots that had come, but were still queued, at a pause', async () => {
  await world.addSchedule({ entry: '* * * * *' });
  world.time = at('11:59:30');
  await world.ok('PATCH', NOON, { active: false });
  await world.passTo('12:02:00');
  expect(await record()).toEqual(['11:59 skipped']);
});

it.each([{ active: false }, { entry: '0 12 * * *' }])(
  'a queued slot that a new entry dropped stays so after %j',
  async (change) => {
    await world.addSchedule();
    await world.ok('PATCH', NOON, { entry: '0 13 * * *' });
    world.time = at('12:00:30');
    await world.ok('PATCH', NOON, change);
    await world.passTo('12:02:00');
    expect(await record()).toEqual([]);
  },
);

it('fires a queued slot that two new entries have kept, one on each side of it', async () => {
  await world.addSchedule();
  await world.ok('PATCH', NOON, { entry: '0 12,13 * * *' });
  world.time = at('12:00:30');
  await world.ok('PATCH', NOON, { entry: '0 12,14 * * *' });
  await world.passTo('12:02:00');
  expect(await record()).toEqual(['12:00 started']);
});

it('records a slot that had come at a pause, although other changes follow it', async () => {
  await world.addSchedule();
  world.time = at('12:00:30');
  for (const change of [{ active: false }, { active: true }, { entry: '0 13 * * *' }]) {
    world.time += 1000;
    await world.ok('PATCH', NOON, change);
  }
  await world.passTo('12:02:00');
  expect(await record()).toEqual(['12:00 skipped']);
});
