import { beforeEach, describe, expect, it } from 'vitest';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld({ BELFRY_BUILD_LIMIT: '100' });
beforeEach(() => world.addRepo());

const NOON = '/api/v1/schedules/acme/app/noon';
const slots = async () =>
  (await world.runs()).map((run) => new Date(run.scheduled_for * 1000).toISOString().slice(11, 16)).sort();

describe('on time', () => {
  it('starts a run at its slot and not before', async () => {
    await world.addSchedule();
    await world.passTo('11:59:59.999', { tick: false });
    expect(await world.runs()).toEqual([]);
    await world.passTo('12:00:00');
    expect(await slots()).toEqual(['12:00']);
  });

  it('waits out the part of a second that a delay cannot express', async () => {
    world.time += 400;
    await world.addSchedule();
    expect(world.queues.nextTime()).toBe(at('11:59:59.400'));
    const commit = world.host.push('acme/app', { README: 'new' });
    await world.passTo('12:00:05');
    const noon = at('12:00:00') / 1000;
    expect(await world.runs()).toMatchObject([
      {
        event: 'schedule',
        schedule: 'noon',
        scheduled_for: noon,
        created_at: noon,
        late_ms: 0,
        commit,
        status: 'queued',
      },
    ]);
  });

  it('hands back a message that comes far too early', async () => {
    await world.addSchedule();
    world.queues.messages[0].visibleAt = world.time;
    await world.settle();
    expect(await world.runs()).toEqual([]);
    expect(world.queues.nextTime()).toBe(at('12:00:00'));
  });

  it('keeps count on the schedule', async () => {
    await world.addSchedule({ entry: '* * * * *' });
    await world.passTo('12:20:10');
    const runs = await world.runs();
    expect(runs.map((run) => run.number)).toEqual(Array.from({ length: 22 }, (_, index) => index + 1));
    expect(await world.ok('GET', NOON)).toMatchObject({
      run_count: 22,
      last_run_id: runs.at(-1).id,
      scheduled_at: at('12:20:00') / 1000,
      next_run: at('12:21:00') / 1000,
      error: '',
    });
  });

  it('fires once in the repeated hour', async () => {
    world.time = at('2027-11-07T05:20:00Z');
    await world.addSchedule({ entry: '30 1 * * *', timezone: 'America/New_York' });
    await world.passTo('2027-11-07T05:32:00Z');
    await world.passTo('2027-11-07T06:25:00Z', { tick: false });
    await world.passTo('2027-11-07T06:32:00Z');
    expect(await slots()).toEqual(['05:30']);
  });
});

describe('one run for each slot', () => {
  const EVERY_MINUTE = ['11:59', '12:00', '12:01', '12:02', '12:03'];
  const expectOneEach = async () => {
    expect(await slots()).toEqual(EVERY_MINUTE);
    expect((await world.fires()).map((fire) => fire.outcome)).toEqual(EVERY_MINUTE.map(() => 'started'));
    expect((await world.ok('GET', NOON)).run_count).toBe(EVERY_MINUTE.length);
  };
  beforeEach(() => world.addSchedule({ entry: '* * * * *' }));

  it('under doubled ticks', async () => {
    await world.passTo('12:03:50', { tick: () => world.tick().then(world.tick) });
    await expectOneEach();
  });

  it('under concurrent ticks', async () => {
    await world.passTo('12:03:50', { tick: () => Promise.all([world.tick(), world.tick(), world.tick()]) });
    const sent = world.calls.filter(({ command }) => command === 'SendMessageBatch');
    expect(sent.length).toBeGreaterThan(10);
    await expectOneEach();
  });

  it('when every message is delivered twice at once, and again later', async () => {
    const deliver = world.deliver.bind(world);
    const seen = [];
    world.deliver = async (name, records) => {
      seen.push(...records);
      await Promise.all([deliver(name, records), deliver(name, records)]);
    };
    await world.passTo('12:03:50').finally(() => delete world.deliver);
    await world.deliver('worker', seen);
    await expectOneEach();
  });

  it('when an entry of a batch is refused', async () => {
    world.queues.refuse = ({ slot }) => slot === at('12:01:00');
    await world.passTo('11:59:29');
    world.time = at('12:00:00');
    await expect(world.tick()).rejects.toThrow('left for the next tick');
    world.queues.refuse = () => false;
    await world.passTo('12:03:50');
    await expectOneEach();
  });

  it('when the tick dies between sending and advancing', async () => {
    const trap = world.crashOnce(({ by, command }) => by === 'tick' && command === 'SendMessageBatch', 'after');
    await world.passTo('12:03:50');
    expect(trap.sprung).toBe(true);
    await expectOneEach();
  });
});

describe('a worker that dies', () => {
  const cases = ['before', 'after'].flatMap((when) => [1, 2, 3, 4, 5, 6, 7, 8, 9].map((call) => [when, call]));

  it.each(cases)('%s its call number %i leaves one run with one job', async (when, number) => {
    await world.addSchedule();
    let count = 0;
    const trap = world.crashOnce(({ by }) => by === 'worker' && ++count === number, when);
    await world.passTo('12:02:00');
    expect(trap.sprung).toBe(true);
    const runs = await world.runs();
    expect(runs).toHaveLength(1);
    expect(await world.fires()).toMatchObject([{ outcome: 'started', run_id: runs[0].id }]);
    expect((await world.ok('GET', NOON)).run_count).toBe(1);
    const runner = await world.runner();
    expect([await runner.fetch(), await runner.fetch()]).toEqual([expect.anything(), undefined]);
  });

  it('is followed at the same commit, even if its message is lost and the schedule is paused', async () => {
    await world.addSchedule();
    const commit = world.host.push('acme/app', { [WORKFLOW]: `${ONE_JOB}# first\n` });
    world.crashOnce(({ command, input }) => command === 'PutItem' && JSON.stringify(input).includes('job#'));
    await world.passTo('12:00:01');
    world.queues.messages = [];
    world.host.push('acme/app', { [WORKFLOW]: `${ONE_JOB}# second\n` });
    await world.ok('PATCH', NOON, { active: false });
    await world.passTo('12:03:00');
    expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);
    expect(await world.run(1)).toMatchObject({ commit, jobs: [{ status: 'queued' }] });
  });
});

describe('a change in the minute before a queued slot', () => {
  it.each([
    ['a pause', 'PATCH', { active: false }, []],
    ['a removal', 'DELETE', undefined, []],
    ['an entry without that slot', 'PUT', { entry: '1 12 * * *' }, ['12:01']],
    ['an entry with that slot', 'PUT', { entry: '0,2 12 * * *' }, ['12:00', '12:02']],
    ['a zone that keeps it', 'PUT', { entry: '0 13 * * *', timezone: 'Europe/Berlin' }, ['12:00']],
    ['a rename', 'PUT', { name: 'midday' }, ['12:00']],
    ['a save of the same values', 'PUT', { entry: '0 12 * * *', active: true }, ['12:00']],
  ])('%s', async (_, method, body, expected) => {
    await world.addSchedule();
    await world.passTo('11:59:40');
    expect(world.queues.messages).toHaveLength(1);
    await world.ok(method, NOON, body);
    await world.passTo('12:03:00');
    expect(await slots()).toEqual(expected);
  });

  it('a pause and a resume keep it', async () => {
    await world.addSchedule();
    await world.ok('PATCH', NOON, { active: false });
    await world.ok('PATCH', NOON, { active: true });
    await world.passTo('12:03:00');
    expect(await slots()).toEqual(['12:00']);
  });

  it('a resume does not bring back a slot that fell in the pause', async () => {
    await world.addSchedule();
    await world.ok('PATCH', NOON, { active: false });
    world.time = at('12:00:10');
    await world.ok('PATCH', NOON, { active: true });
    await world.passTo('12:03:00');
    expect(await world.fires()).toEqual([]);
  });

  it('a new entry never fires for a slot that has gone by', async () => {
    world.time = at('12:00:00');
    await world.addSchedule();
    await world.ok('PUT', NOON, { entry: '59 11 * * *' });
    await world.passTo('12:03:00');
    expect(await slots()).toEqual([]);
  });

  it('an edit keeps a slot that a late tick has not queued yet', async () => {
    await world.addSchedule({ entry: '5 12 * * *' });
    await world.passTo('12:05:20', { tick: false });
    await world.ok('PUT', NOON, { entry: '5 12,18 * * *' });
    await world.settle();
    expect(await world.runs()).toMatchObject([{ late_ms: 20_000 }]);
  });
});
