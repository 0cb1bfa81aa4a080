import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { fireKey } from '../../../lib/platform/keys.ts';
import { lastDays, readHistory } from '../../../lib/scheduling/fires/history.ts';
import { recordMissed } from '../../../lib/scheduling/fires/store.ts';
import { at, useWorld } from '../../support/world.ts';
import { mint } from '../../tenants/access/support.ts';

const world = useWorld();
const get = (path, token) => world.api('GET', `/api/v1/schedules${path}`, undefined, token);
const filled = ({ buckets }) =>
  Object.fromEntries([...buckets.map(({ results }) => results).entries()].filter(([, one]) => Object.keys(one).length));
const store = (id, slot, fields) =>
  world.context.table.put({ ...fireKey(id, slot), slot, outcome: 'started', ...fields });

it('counts what fired by its result, only for what the caller may see, and writes nothing', async () => {
  await Promise.all([world.addRepo(), world.addRepo('rival/site')]);
  await world.addSchedule();
  await world.addSchedule({}, 'rival/site');
  const { token } = await mint(world, { role: 'viewer', org: 'acme' });
  await world.passTo('12:00:05');
  const runner = await world.runner({ scope: { org: 'acme' } });
  await runner.finish(await runner.fetch(), 'failure');

  const before = world.calls.length;
  const { body } = await get('/history?days=1');
  expect(body).toMatchObject({ from: (at('13:00') - DAY) / 1000, bucket: 3600, truncated: false });
  expect(filled(body)).toEqual({ 23: { failure: 1, started: 1 } });
  expect(body.total.late.worst_ms).toEqual(expect.any(Number));
  expect((await get('/history', token)).body.total.results).toEqual({ failure: 1 });
  expect((await get('/rival/site/noon/history')).body.total.results).toEqual({ started: 1 });
  expect(world.calls.slice(before).filter(({ command }) => /^(Put|Update|Delete|Send)/.test(command))).toEqual([]);
  expect((await get('/history?days=91')).body.error).toMatch(/^days: /);
});

it("gives percentiles without backfills, in days that start at the viewer's midnight", async () => {
  await world.addRepo();
  const { id } = await world.addSchedule();
  for (let n = 1; n <= 20; n++) await store(id, at('00:00') - n * MINUTE, { lateMs: n * 100 });
  await store(id, at('01:00'), { lateMs: HOUR, backfill: true });
  await store(id, at('00:00') - 31 * DAY, { lateMs: HOUR });

  const { body } = await get('/acme/app/noon/history?days=30');
  expect(filled(body)).toEqual({ 28: { started: 20 }, 29: { started: 1 } });
  expect(body.total.late).toEqual({ median_ms: 1000, p95_ms: 1900, worst_ms: 2000 });
  expect(body.buckets[29].late).toBeNull();
  expect(filled((await get('/acme/app/noon/history?days=30&utc_offset=60')).body)).toEqual({ 29: { started: 21 } });
});

it('spreads an outage over its buckets, also one that began before the period', async () => {
  await world.addRepo();
  const { id, repo } = await world.addSchedule();
  const from = at('11:00') - DAY;
  await recordMissed(world.context, { id, repoId: repo.id }, { from, until: from + 2.5 * HOUR, count: 6 });
  expect(filled((await get('/history?days=1')).body)).toEqual({ 0: { missed: 2 }, 1: { missed: 2 } });
});

it('stops at either limit, and says so only if it left something out', async () => {
  for (const id of [1, 2]) for (const time of ['09:00', '10:00']) await store(id, at(time));
  const batches = [1, 2].map((id) => ({ read: 1, ids: [id] }));
  const read = async (limits) => {
    const { total, truncated } = await readHistory(world.context.table, batches, lastDays(1, world.time, 0), limits);
    return [total.results.started, truncated];
  };
  expect(await read({ schedules: 2, fires: 4 })).toEqual([4, false]);
  expect(await read({ schedules: 2, fires: 3 })).toEqual([3, true]);
  expect(await read({ schedules: 1, fires: 4 })).toEqual([2, true]);
});
