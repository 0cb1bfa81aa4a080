import { describe, expect, it } from 'vitest';
import { useWorld } from '../../../support/world.ts';
import { NOON, PATTERNS, THREE, useBranches } from './support.ts';

const world = useWorld({ BELFRY_BUILD_LIMIT: '100' });
const { push, built, records } = useBranches(world);
const ALL_STARTED = THREE.map((branch) => `12:00 ${branch} started`);

const mentions = (text) => (call) => JSON.stringify(call.input).includes(text);
const by = (name, command, text) => (call) => call.by === name && call.command === command && mentions(text)(call);
const storesList = by('worker', 'UpdateItem', ':listed');
const createsRun = by('worker', 'PutItem', '"run#');

describe('a crash', () => {
  const STEPS = {
    'storing the list': storesList,
    "creating a branch's fire": by('worker', 'PutItem', '#release/1'),
    'handing the list on': by('worker', 'SendMessageBatch', 'branches'),
    'completing the slot': by('worker', 'UpdateItem', 'expanded'),
    'queueing the branches': by('shardTick', 'SendMessageBatch', 'release/1'),
    "opening a branch's state": by('worker', 'UpdateItem', 'branches#'),
    'creating a run': createsRun,
    'counting a run': by('worker', 'UpdateItem', 'runCount'),
  };
  const cases = Object.keys(STEPS).flatMap((step) => ['before', 'after'].map((when) => [when, step]));

  it.each(cases)('%s %s neither doubles nor loses a build', async (when, step) => {
    await world.addSchedule({ branches: PATTERNS });
    world.crashOnce(STEPS[step], when);
    await world.passTo('12:06:00');
    expect(await built()).toEqual(THREE);
    expect(await records()).toEqual(ALL_STARTED);
    expect((await world.ok('GET', NOON)).run_count).toBe(3);
  });

  it('keeps the stored list, whatever is pushed or edited before the retry', async () => {
    await world.addSchedule({ branches: PATTERNS });
    world.crashOnce(storesList, 'after');
    await world.passTo('12:00:00');
    push('release/3');
    world.host.deleteBranch('acme/app', 'release/1');
    await world.ok('PATCH', NOON, { branch: 'topic' });
    await world.passTo('12:04:00');
    expect(await records()).toEqual(['12:00 main started', '12:00 release/1 failed', '12:00 release/2 started']);
  });

  it.each(['before', 'after'])(
    '%s the run of one branch, and then an edit to several, builds that one',
    async (when) => {
      await world.addSchedule({ branch: 'topic' });
      world.crashOnce(createsRun, when);
      await world.passTo('12:00:00');
      await world.ok('PATCH', NOON, { branches: [...PATTERNS, 'topic'] });
      await world.passTo('12:04:00');
      expect(await built()).toEqual(['topic']);
    },
  );
});

describe('two copies of a message', () => {
  /** Runs `between` and a second copy of the slot's message while the first is about to make a matching call. */
  async function race(matches, between) {
    await world.passTo('11:59:59');
    world.time += 1000;
    const records = world.queues.receive('builds', 1);
    const reached = Promise.withResolvers();
    const mayGoOn = Promise.withResolvers();
    world.intercept = async (call, proceed) => {
      if (!matches(call)) return proceed();
      world.intercept = (_call, next) => next();
      reached.resolve();
      await mayGoOn.promise;
      return proceed();
    };
    const first = world.deliver('worker', records);
    await reached.promise;
    await between();
    await world.deliver('worker', records);
    await world.settle();
    mayGoOn.resolve();
    await first;
    await world.passTo('12:06:00');
  }

  it('that find different branches store one list', async () => {
    await world.addSchedule({ branches: PATTERNS });
    await race(storesList, () => world.host.deleteBranch('acme/app', 'release/1'));
    expect(await records()).toEqual(['12:00 main started', '12:00 release/2 started']);
  });

  it('on either side of an edit that adds branches build one', async () => {
    await world.addSchedule();
    await race(createsRun, () => world.ok('PATCH', NOON, { branches: PATTERNS }));
    expect(await built()).toEqual(['main']);
  });

  it('on either side of an edit that removes branches build each once', async () => {
    await world.addSchedule({ branches: PATTERNS });
    await race(storesList, () => world.ok('PATCH', NOON, { branches: [] }));
    expect(await built()).toEqual(THREE);
  });

  it('build each branch once, when every message comes twice', async () => {
    const add = world.queues.add.bind(world.queues);
    world.queues.add = (...message) => [add(...message), add(...message)];
    await world.addSchedule({ branches: PATTERNS });
    await world.passTo('12:02:00');
    expect(await built()).toEqual(THREE);
    expect(world.published).toHaveLength(3);
  });
});

it('a message for a branch that was not listed starts nothing', async () => {
  const { id, repo } = await world.addSchedule({ branches: ['main'] });
  await world.passTo('12:00:00');
  const slot = { repoId: repo.id, scheduleId: id, slot: world.time, branch: 'topic' };
  await world.context.queues.send('builds', { kind: 'slot', ...slot });
  await world.settle();
  expect(await records()).toEqual(['12:00 main started']);
});

it("the sweep starts the branches whose messages are lost, and a slot's dead letter leaves them to it", async () => {
  await world.addSchedule({ branches: PATTERNS });
  world.crashOnce(storesList, 'after');
  await world.passTo('12:00:00');
  world.queues.messages.find(({ body }) => body.includes('"slot"')).receives = 10;
  await world.passTo('12:04:00');
  expect(world.metrics.DeadLetters).toEqual([1]);
  expect(await records()).toEqual(ALL_STARTED);
});

it('a branch that keeps failing holds up no other, and a redrive builds only that one', async () => {
  await world.addSchedule({ branches: PATTERNS });
  const resolve = world.host.resolve.bind(world.host);
  world.host.resolve = (repo, ref) => (ref.endsWith('/1') ? Promise.reject(new Error('broken')) : resolve(repo, ref));
  await world.passTo('12:00:00');
  expect(await built()).toEqual(['main', 'release/2']);
  await world.passTo('12:08:00');
  expect(await records()).toContain('12:00 release/1 failed');

  world.host.resolve = resolve;
  await world.ok('POST', '/api/v1/redrive', {});
  await world.settle();
  expect(await built()).toEqual(THREE);
});

it('no function sends to the queue that it reads', async () => {
  await world.addSchedule({ branches: PATTERNS });
  await world.passTo('12:00:00');
  const sends = world.calls.filter(({ command, by }) => command === 'SendMessageBatch' && by !== 'api');
  expect(sends.map(({ by, input }) => `${by} to ${world.queues.names.get(input.QueueUrl)}`)).toEqual([
    'worker to shards',
    'shardTick to builds',
  ]);
});
