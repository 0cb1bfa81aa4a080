/** A message that kills its worker takes its batch with it once, and never again. */
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { Turns } from '../../../lib/platform/queue-consumer/turns.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld({ BELFRY_BUILD_LIMIT: '100' });
const DIED = /its worker died 3 times while handling nothing else/;

/** For each invocation that died, the bodies of the messages that were lost with it. */
let deaths;

/** Has every invocation die that asks the host a matching question. As on Lambda, it then reports nothing. */
function killOn(method, matches) {
  let hasDied = false;
  const original = world.host[method].bind(world.host);
  world.host[method] = async (...args) => {
    if (!matches(...args)) return original(...args);
    hasDied = true;
    world.crash();
  };
  world.deliver = async (name, Records) => {
    if (Records.length === 0) return;
    hasDied = false;
    const { batchItemFailures } = await world.functions[name]({ Records });
    const isHeld = ({ messageId }) =>
      world.queues.messages.some(({ id, visibleAt }) => id === messageId && visibleAt > world.time + MINUTE);
    if (hasDied) return void deaths.push(Records.filter(isHeld).map(({ body }) => JSON.parse(body)));
    const failed = batchItemFailures.map(({ itemIdentifier }) => itemIdentifier);
    for (const { messageId } of Records) if (!failed.includes(messageId)) world.queues.remove(messageId);
  };
}

const letters = async () => (await world.ok('POST', '/api/v1/redrive', { dry_run: true })).letters;

beforeEach(async () => {
  deaths = [];
  delete world.deliver;
  await world.addRepo();
});

it.each([
  ['the reply to its beginning is lost', 'SET'],
  ['its end is throttled at first', 'REMOVE'],
])('an attempt that ends well is no crash, although %s', async (_, verb) => {
  await world.addSchedule();
  world.time = at('12:00:00');
  // A delivery that is never answered makes the next one run alone.
  world.queues.receive('builds', 1);
  let failures = 0;
  let key;
  world.intercept = async ({ input }, proceed) => {
    if (!input.Key?.pk.S.startsWith('attempts#') || !input.UpdateExpression?.startsWith(verb)) return proceed();
    key = { pk: input.Key.pk.S, sk: input.Key.sk.S };
    if (failures++ > 0) return proceed();
    if (verb === 'SET') await proceed();
    throw Object.assign(new Error('no reply'), { $metadata: { attempts: 3 } });
  };
  await world.pass(2 * MINUTE, { tick: null });
  expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);
  expect(Object.keys(await world.context.table.get(key)).filter((name) => name.startsWith('attempt/'))).toEqual([]);
});

describe('in a batch of slots', () => {
  it.each([
    ['the first', [0]],
    ['the last', [9]],
    ['all but the last', range(9)],
  ])('when %s of them kill the worker, the others start and only the culprits fail', async (_, positions) => {
    const bad = await world.addRepo('acme/bad');
    const repoAt = (index) => (positions.includes(index) ? 'acme/bad' : 'acme/app');
    for (const index of range(10)) await world.addSchedule({ name: `s${index}` }, repoAt(index));
    killOn('resolve', (repo) => repo.name === 'bad');
    await world.passTo('12:12:00');

    for (const index of range(10)) {
      const expected = positions.includes(index)
        ? { outcome: 'failed', reason: expect.stringMatching(DIED) }
        : { outcome: 'started' };
      expect(await world.fires(`s${index}`, repoAt(index))).toMatchObject([expected]);
    }
    for (const run of await world.runs()) expect(run.late_ms).toBeLessThan(2 * MINUTE);
    expect((await letters()).filter(({ about }) => about.includes('acme/app'))).toEqual([]);
    const [first, ...later] = deaths;
    expect(first).toHaveLength(10);
    expect(later).toHaveLength(3 * positions.length);
    expect(later.flat().filter(({ kind, repoId }) => kind === 'slot' && repoId !== bad.id)).toEqual([]);
  });

  it('a redrive gives the culprit new attempts', async () => {
    await world.addSchedule();
    let isPoison = true;
    killOn('resolve', () => isPoison);
    await world.passTo('12:10:00');
    expect(await letters()).toContainEqual(
      expect.objectContaining({ action: 'reopen', reason: expect.stringMatching(DIED) }),
    );
    isPoison = false;
    await world.ok('POST', '/api/v1/redrive', {});
    await world.settle();
    expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);
  });

  it('two crashes on its own, by chance, cost a slot nothing but time', async () => {
    await world.addSchedule();
    killOn('resolve', () => deaths.length < 3);
    await world.passTo('12:08:00');
    expect(deaths).toHaveLength(3);
    expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);
    expect(await letters()).toEqual([]);
  });

  it('a first delivery asks for no record of crashes', async () => {
    await world.addSchedule();
    await world.passTo('12:02:00');
    expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);
    expect(world.calls.filter(({ input }) => /attempts#|failure#/.test(JSON.stringify(input)))).toEqual([]);
  });

  it('messages that failed with an error are tried again side by side', async () => {
    for (const index of range(5)) await world.addSchedule({ name: `s${index}` });
    world.host.down = true;
    await world.passTo('12:00:00');
    world.host.down = false;
    world.time = at('12:00:01');
    await world.deliver('worker', world.queues.receive('builds', 10));
    expect(await world.runs()).toHaveLength(5);
  });
});

it('a run whose planning kills the worker fails with the reason, and is not swept for ever', async () => {
  const called = '.belfry/workflows/called.yml';
  world.host.push('acme/app', {
    [WORKFLOW]: `${ONE_JOB}  later:\n    needs: build\n    uses: ./${called}\n`,
    [called]: ONE_JOB.replace('workflow_dispatch', 'workflow_call'),
  });
  const { id } = await world.startRun();
  await world.settle();
  killOn('readFile', (_repo, _commit, path) => path === called);
  const runner = await world.runner();
  await runner.finish(await runner.fetch());
  await world.pass(15 * MINUTE);

  const run = await world.run(id);
  expect(run.status).toBe('failure');
  expect(run.jobs).toMatchObject([{ status: 'success' }, { status: 'failure', reason: expect.stringMatching(DIED) }]);
  expect(deaths).toHaveLength(4);
});

it('on the event queue, a sync that kills the worker shows on its repo and spares the others', async () => {
  const repos = [await world.addRepo('acme/bad'), await world.addRepo('acme/good')];
  killOn('describe', (repo) => repo.name === 'bad');
  world.host.api = {};
  world.host.push('acme/good', {
    '.belfry/workflows/a.yml': ONE_JOB.replace('workflow_dispatch', "{ schedule: [cron: '0 3 * * *'] }"),
  });
  for (const { id } of repos) await world.context.queues.send('events', { kind: 'sync', repoId: id });
  await world.pass(14 * MINUTE);

  expect(await world.ok('GET', '/api/v1/schedules/acme/good')).toHaveLength(1);
  expect((await world.ok('GET', '/api/v1/repos/acme/bad')).sync_error).toMatch(DIED);
  expect(deaths).toHaveLength(4);
  expect((await letters()).filter(({ about }) => about !== 'repo=acme/bad')).toEqual([]);
});

it('in one process, suspects take turns, those with fewer crashes first, and a slow one is passed', async () => {
  const turns = new Turns();
  const started = [];
  const slow = Promise.withResolvers();
  const task = (name) => async () => void started.push(name);
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  try {
    const first = turns.take(0, () => slow.promise);
    const others = [turns.take(1, task('crashed before')), turns.take(0, task('never crashed'))];
    await vi.advanceTimersByTimeAsync(400);
    expect(started).toEqual([]);
    await vi.advanceTimersByTimeAsync(100);
    await Promise.all(others);
    expect(started).toEqual(['never crashed', 'crashed before']);
    slow.resolve();
    await first;
  } finally {
    vi.useRealTimers();
  }
});
