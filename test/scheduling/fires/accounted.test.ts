import { beforeEach, describe, expect, it } from 'vitest';
import { scheduleKey } from '../../../lib/platform/keys.ts';
import { timingFields } from '../../../lib/scheduling/schedules/schedule.ts';
import { DEAD_LETTERS } from '../../../lib/server/operations/dead-letters.ts';
import { at, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld({ BELFRY_BUILD_LIMIT: '100' });
beforeEach(() => world.addRepo());

const NOON = '/api/v1/schedules/acme/app/noon';
const clockTime = (seconds) => new Date(seconds * 1000).toISOString().slice(11, 16);
const record = async () =>
  (await world.fires()).map(
    (fire) => `${clockTime(fire.scheduled_for)} ${fire.outcome}${fire.count > 1 ? ` x${fire.count}` : ''}`,
  );

describe('a slot that starts no run says why', () => {
  it.each([
    ['skipped', 'the repo is inactive', () => world.ok('PATCH', '/api/v1/repos/acme/app', { active: false })],
    ['skipped', 'not on the allowlist', () => world.configure({ BELFRY_ALLOWLIST: 'other/*' })],
    ['failed', 'has no branch "gone"', () => world.ok('PATCH', NOON, { branch: 'gone' })],
    ['failed', `has no workflow ${WORKFLOW}`, () => world.host.push('acme/app', { [WORKFLOW]: undefined })],
    ['missed', 'reached 6m after its time', () => (world.time = at('12:06:00'))],
  ])('%s: %s', async (outcome, reason, cause) => {
    await world.addSchedule();
    await cause();
    await world.passTo('12:07:00');
    expect(await world.fires()).toMatchObject([{ outcome, reason: expect.stringContaining(reason), run_id: null }]);
    expect((await world.ok('GET', NOON)).error).toContain(reason);
    expect(await world.runs()).toEqual([]);
  });

  it('shows a broken workflow as a failed run, and clears the error with the next good one', async () => {
    await world.addSchedule({ entry: '0,1 12 * * *' });
    world.host.push('acme/app', { [WORKFLOW]: 'jobs:\n  a:\n    steps: 3\n' });
    await world.passTo('12:00:10');
    expect(await world.runs()).toMatchObject([{ status: 'failure', error: expect.stringContaining(`${WORKFLOW}:3`) }]);
    expect((await world.ok('GET', NOON)).error).toContain(WORKFLOW);
    world.host.push('acme/app', { [WORKFLOW]: 'jobs: {a: {runs-on: x, steps: [{run: y}]}}' });
    await world.passTo('12:01:10');
    expect((await world.ok('GET', NOON)).error).toBe('');
  });

  it('thins a schedule out when the minimum interval is raised above it', async () => {
    await world.addSchedule({ entry: '0-3 12 * * *' });
    world.configure({ BELFRY_MIN_INTERVAL: '2m' });
    await world.passTo('12:04:00');
    expect(await record()).toEqual(['12:00 started', '12:01 skipped', '12:02 started', '12:03 skipped']);
  });
});

describe('a host that is down', () => {
  it('is retried, and the retries do not make the slot a miss', async () => {
    await world.addSchedule();
    world.host.down = true;
    await world.passTo('12:04:00');
    expect(await world.fires()).toMatchObject([{ outcome: 'pending', reason: 'the host is down' }]);
    await world.passTo(world.queues.nextTime() - 1);
    world.time = at('12:06:00');
    world.host.down = false;
    await world.settle();
    expect(await record()).toEqual(['12:00 started']);
  });

  it('ends the fire as failed once its message is dead-lettered', async () => {
    await world.addSchedule();
    world.host.down = true;
    await world.passTo('12:10:00');
    expect(await world.fires()).toMatchObject([
      { outcome: 'failed', reason: expect.stringMatching(/dead-lettered.*host is down/) },
    ]);
    expect(world.queues.messages).toEqual([]);
  });
});

it('dead-letters a malformed message, and only that one of its batch', async () => {
  await world.addSchedule();
  await world.passTo('11:59:59');
  world.queues.add('builds', '{"v":2,"kind":"slot"}', 1000);
  await world.passTo('12:00:00');
  expect(await record()).toEqual(['12:00 started']);
  await world.passTo('12:10:00');
  expect(await world.context.table.query({ partition: DEAD_LETTERS })).toMatchObject([
    { body: '{"v":2,"kind":"slot"}' },
  ]);
});

describe('an outage', () => {
  const AFTER_A_DAY = [
    ...['11:59 started', '12:00 started', '12:01 missed x1435'],
    ...['11:56 started', '11:57 started', '11:58 started', '11:59 started', '12:00 started', '12:01 started'],
  ];
  beforeEach(() => world.addSchedule({ entry: '* * * * *' }));

  it('of a day is one record, and the schedule resumes at once', async () => {
    await world.passTo('2027-01-05T12:00:20Z', { tick: false });
    await world.passTo('2027-01-05T12:01:10Z');
    expect(await record()).toEqual(AFTER_A_DAY);
  });

  const LAST_FIVE_MINUTES = ['12:26', '12:27', '12:28', '12:29', '12:30'].map((time) => `${time} started`);

  it('is recorded even if the tick that found it dies', async () => {
    await world.passTo('2027-01-05T12:00:20Z', { tick: false });
    world.crashOnce(({ by, command }) => by === 'tick' && command === 'PutItem');
    await expect(world.tick()).rejects.toThrow('left for the next tick');
    await world.passTo('2027-01-05T12:01:10Z');
    expect(await record()).toEqual(AFTER_A_DAY);
  });

  it('of the workers alone is shown as one record too', async () => {
    for (world.time = at('11:59:30'); world.time < at('12:30:00'); world.time += 60_000) await world.tick();
    await world.settle();
    expect(await record()).toEqual(['11:59 missed x27', ...LAST_FIVE_MINUTES]);
  });

  it('is recorded before a pause hides it', async () => {
    await world.passTo('12:30:20', { tick: false });
    await world.ok('PATCH', NOON, { active: false });
    expect(await record()).toEqual(['11:59 started', '12:00 started', '12:01 missed x25']);
  });

  it('leaves out a slot that was sent and fired although the cursor never passed it', async () => {
    world.crashOnce(({ by, command }) => by === 'tick' && command === 'SendMessageBatch', 'after');
    await world.passTo('11:59:40');
    await world.passTo('12:30:20', { tick: false });
    await world.tick();
    expect(await record()).toEqual(['11:59 started', '12:00 started', '12:01 started', '12:02 missed x24']);
  });

  it('is summed up alike a second time, although a fire inside it was reopened in between', async () => {
    await world.ok('PATCH', '/api/v1/repos/acme/app', { active: false });
    world.crashOnce(({ by, command }) => by === 'tick' && command === 'SendMessageBatch', 'after');
    await world.passTo('11:59:40');
    await world.passTo('12:30:20', { tick: false });
    await world.ok('PATCH', '/api/v1/repos/acme/app', { active: true });
    world.crashOnce(({ by, command }) => by === 'tick' && command === 'PutItem', 'after');
    await expect(world.tick()).rejects.toThrow('left for the next tick');
    world.time += 1000;
    await world.ok('POST', `${NOON}/backfill`, { from: at('12:01:00') / 1000, to: at('12:01:00') / 1000 });
    await world.settle();
    await world.tick();
    expect(await record()).toEqual(['11:59 skipped', '12:00 skipped', '12:01 started', '12:02 missed x24']);
  });

  it.each(['tick', 'worker'])(
    'counts a slot once when its message outlasts it and the %s comes first',
    async (first) => {
      world.crashOnce(({ by, command }) => by === 'tick' && command === 'SendMessageBatch', 'after');
      await world.passTo('11:59:40');
      await world.passTo('12:00:40', { tick: false });
      world.time = at('12:30:20');
      if (first === 'tick') await world.tick();
      await world.passTo('12:30:55');
      expect(await record()).toEqual(['11:59 started', '12:00 started', '12:01 missed x25', ...LAST_FIVE_MINUTES]);
    },
  );
});

it('pauses a schedule whose stored entry has gone bad, and holds up no other', async () => {
  const { id, repo } = await world.addSchedule({ name: 'bad', entry: '5 12 * * *' });
  await world.addSchedule({ entry: '5 12 * * *' });
  const timing = { id, repoId: repo.id, revision: 1, entry: '5 12 * * *', timezone: 'Mars/Olympus' };
  await world.context.table.update(scheduleKey(repo.id, id), {
    set: { timezone: timing.timezone, timing: { ...timing, cursor: at('12:05:00') } },
  });
  await world.passTo('12:06:00');
  expect(await record()).toEqual(['12:05 started']);
  const bad = await world.ok('GET', '/api/v1/schedules/acme/app/bad');
  expect(bad).toMatchObject({ active: false, next_run: 0, error: expect.stringContaining('Mars/Olympus') });
});

it('hands a busy shard to an invocation of its own', async () => {
  const ids = Array.from({ length: 260 }, (_, index) => 8 * (index + 1));
  for (const id of ids) {
    const timing = { id, repoId: 1, revision: 1, entry: '0 12 * * *', timezone: '' };
    await world.context.table.put({
      ...scheduleKey(1, id),
      revision: 1,
      ...timingFields(timing, { cursor: at('12:00:00') }),
    });
  }
  await world.tick();
  expect(world.queues.messages.map(({ queue }) => queue)).toEqual(['shards']);
  await world.settle();
  expect(new Set(world.queues.messages.map(({ body }) => JSON.parse(body).scheduleId))).toEqual(new Set(ids));
});
