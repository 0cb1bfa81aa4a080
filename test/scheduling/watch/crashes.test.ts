import { expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';
import { watching } from './support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const { raised, tickAt } = watching(world);

const isAboutAlerts = ({ by, input }) =>
  by !== 'api' && /schedule#0{8}|watch#|alert#\d/.test(JSON.stringify(input.Key ?? input.RequestItems ?? ''));

/** Each prepares a schedule, and returns the step in which a handler is to die. */
const CHANGES = {
  async 'failing,paused'(add, runner) {
    const task = await startRun(await add({ pause_after_failures: 1 }), runner);
    return () => runner.finish(task, 'failure');
  },
  async 'failing,recovered'(add, runner) {
    const path = await add({});
    await runner.finish(await startRun(path, runner), 'failure');
    const task = await startRun(path, runner);
    return () => runner.finish(task, 'success');
  },
  async failing(add) {
    const slot = nextSlot();
    await add({ entry: slot.entry, branch: 'missing' });
    return () => world.passTo(slot.time);
  },
  async missed(add) {
    await add({ entry: nextSlot(5).entry });
    return () => tickAt(world.time + 20 * MINUTE);
  },
  async silent(add) {
    await add({ expect_success_within: '5m' });
    return () => tickAt(world.time + 5 * MINUTE);
  },
};

function nextSlot(minutes = 1) {
  const time = (Math.floor(world.time / MINUTE) + minutes) * MINUTE;
  return { time, entry: `${new Date(time).getUTCMinutes()} ${new Date(time).getUTCHours()} * * *` };
}

async function startRun(path, runner) {
  await world.ok('POST', `${path}/run`, {});
  return runner.fetch();
}

it.for(Object.keys(CHANGES))('tells %s once, whichever call its handler dies after', async (expected) => {
  await world.addRepo();
  const runner = await world.runner();
  let deaths = 0;
  for (; ; deaths++) {
    const name = `dies-at-${deaths}`;
    const path = `/api/v1/schedules/acme/app/${name}`;
    const add = (fields) => world.addSchedule({ name, entry: '0 0 1 6 *', ...fields }).then(() => path);
    const step = await CHANGES[expected](add, runner);

    let calls = 0;
    const trap = world.crashOnce((call) => isAboutAlerts(call) && calls++ === deaths, 'after');
    await step().catch(() => undefined);
    const hasDied = trap.sprung;
    world.intercept = (_call, proceed) => proceed();
    // The first look comes after the message's redelivery, and the second after any deadline that this has set.
    for (let looks = 0; looks < 2; looks++) await tickAt(world.time + 4 * MINUTE);

    const told = (await raised()).filter(({ schedule }) => schedule === name);
    expect(told.map(({ kind }) => kind).join(), name).toBe(expected);
    await world.ok('DELETE', path);
    if (!hasDied) break;
  }
  expect(deaths).toBeGreaterThan(2);
});

it('completes a fire while its alert cannot be raised, and raises it later', async () => {
  await world.addRepo();
  await world.addSchedule({ branch: 'missing' });
  world.intercept = (call, proceed) =>
    call.input.Key?.pk.S.startsWith('alert#') ? Promise.reject(new Error('no')) : proceed();
  await world.passTo('12:00:01');
  expect(await world.fires()).toMatchObject([{ outcome: 'failed' }]);
  expect(await raised()).toEqual([]);

  world.intercept = (_call, proceed) => proceed();
  await tickAt('12:03');
  expect(await raised()).toMatchObject([{ kind: 'failing' }]);
});
