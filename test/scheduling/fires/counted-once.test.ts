/** Metrics and events count what happened, not how often its message came. */
import { beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { at, useWorld } from '../../support/world.ts';

const world = useWorld();
beforeEach(async () => {
  await world.addRepo();
  await world.addSchedule();
});

const published = () => world.published.map(({ outcome, status }) => outcome ?? status);

async function deliverTwiceAndAgain(name, queue) {
  const records = world.queues.receive(queue, 1);
  await Promise.all([world.deliver(name, records), world.deliver(name, records)]);
  await world.deliver(name, records);
}

it.each([
  ['started', 'FiresStarted', () => undefined],
  ['skipped', 'FiresSkipped', () => world.ok('PATCH', '/api/v1/repos/acme/app', { active: false })],
  ['failed', 'FiresFailed', () => world.ok('PATCH', '/api/v1/schedules/acme/app/noon', { branch: 'gone' })],
])('a slot that comes twice at once is %s once', async (outcome, metric, prepare) => {
  await prepare();
  world.time = at('12:00:00');
  await deliverTwiceAndAgain('worker', 'builds');
  expect(await world.fires()).toMatchObject([{ outcome }]);
  await world.pass(6 * MINUTE);
  expect([published(), world.metrics[metric]]).toEqual([[outcome], [1]]);
  expect(world.metrics.Lateness).toEqual(outcome === 'started' ? [0] : undefined);
});

it('a fire is still published and counted if its worker dies just before publishing', async () => {
  const trap = world.crashOnce(({ command }) => command === 'PutEvents');
  await world.passTo('12:03:00');
  expect([trap.sprung, published(), world.metrics.FiresStarted]).toEqual([true, ['started'], [1]]);
});

it('a build is counted once, although its fire is completed only after a long outage of the tick', async () => {
  world.crashOnce(({ command }) => command === 'PutEvents');
  world.time = at('12:00:00');
  const records = world.queues.receive('builds', 1);
  await world.deliver('worker', records);
  // The retry comes while the first try might still be publishing, so it leaves the fire to that one.
  await world.deliver('worker', records);
  expect(await world.fires()).toMatchObject([{ outcome: 'pending' }]);
  // Counting another fire, a backfill here, removes the old mark from the schedule.
  await world.passTo('12:20:00', { tick: null });
  const yesterday = at('2027-01-03T12:00:00Z') / 1000;
  await world.ok('POST', '/api/v1/schedules/acme/app/noon/backfill', { from: yesterday, to: yesterday });
  await world.passTo('12:23:00');
  expect(await world.fires()).toMatchObject([{ outcome: 'started' }, { outcome: 'started' }]);
  expect((await world.ok('GET', '/api/v1/schedules/acme/app/noon')).run_count).toBe(2);
});

it('an outage that several ticks find is counted once', async () => {
  world.queues.messages = [];
  world.time = at('2027-01-07T13:00:00Z');
  // The second tick finds the outage noted, and its summary stored, before the first has moved on.
  world.intercept = async (call, proceed) => {
    const reply = await proceed();
    if (call.input.Item?.outcome?.S !== 'missed') return reply;
    world.intercept = (_, proceed) => proceed();
    await world.tick();
    return reply;
  };
  await world.tick();
  const [{ count }] = await world.fires();
  expect([published(), world.metrics.FiresMissed]).toEqual([['missed'], [count]]);
});

it('the end of a run is published once for each attempt', async () => {
  const { id } = await world.startRun();
  for (const verbs of [['cancel'], ['rerun', 'cancel']]) {
    for (const verb of verbs) await world.ok('POST', `/api/v1/runs/acme/app/${id}/${verb}`);
    await deliverTwiceAndAgain('eventWorker', 'events');
  }
  expect(world.published.map(({ key }) => key)).toEqual([`run/${id}/1`, `run/${id}/2`]);
});

it('the end of a run is still published if the event worker dies just before', async () => {
  const { id } = await world.startRun();
  await world.ok('POST', `/api/v1/runs/acme/app/${id}/cancel`);
  const records = world.queues.receive('events', 1);
  world.crashOnce(({ input }) => input.UpdateExpression?.includes('#publishing'), 'after');
  await world.deliver('eventWorker', records);
  expect(published()).toEqual([]);
  world.time += 3 * MINUTE;
  await world.deliver('eventWorker', records);
  expect(published()).toEqual(['cancelled']);
});
