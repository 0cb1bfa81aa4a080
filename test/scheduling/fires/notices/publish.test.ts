import { readFileSync } from 'node:fs';
import { afterEach, expect, test, vi } from 'vitest';
import { range } from '../../../../lib/base/collections.ts';
import { findRun } from '../../../../lib/execution/runs/run.ts';
import { publishFire, publishRun } from '../../../../lib/scheduling/fires/notices/publish.ts';
import { at, useWorld, WORKFLOW } from '../../../support/world.ts';

const world = useWorld();
afterEach(() => vi.useRealTimers());

const fire = (fields) => ({ repoId: 1, scheduleId: 2, slot: at('02:00:00'), outcome: 'missed', ...fields });
const publish = (fields, about = {}) => publishFire(world.context, fire(fields), about);
const publishMany = (count) => Promise.all(range(count).map((scheduleId) => publish({ scheduleId })));
const requests = () => world.calls.filter(({ command }) => command === 'PutEvents').map(({ input }) => input.Entries);
const warnings = () => world.logs.filter(({ level }) => level === 'warn');

const [documentedFire, documentedRun] = [
  ...readFileSync('docs/reference/events.md', 'utf8').matchAll(/```json\n(\{\n {2}"source": "belfry".*?)```/gs),
].map(([, text]) => JSON.parse(text));

test('a fire is published as the manual shows it', async () => {
  const { detail } = documentedFire;
  const about = { repo: { org: 'acme', name: 'app' }, schedule: { name: 'nightly', workflow: detail.workflow } };
  await publish({ outcome: 'skipped', reason: detail.reason, owner: 'a message id' }, about);
  expect(world.published).toEqual([detail]);
  expect(requests()).toMatchObject([[{ Source: documentedFire.source, DetailType: documentedFire['detail-type'] }]]);
});

test('a summary has its count, and a fire whose schedule is gone has its ids', async () => {
  await publish({ count: 61, until: at('03:00:00') });
  expect(world.published).toMatchObject([
    { count: 61, until: at('03:00:00') / 1000, repo_id: 1, schedule_id: 2, repo: null, schedule: null },
  ]);
});

test('a run is published with the fields in the manual and no others', async () => {
  const repo = await world.addRepo();
  const { id } = await world.startRun();
  const { commit, finished_at } = await world.ok('POST', `/api/v1/runs/acme/app/${id}/cancel`, {});
  await publishRun(world.context, await findRun(world.context, repo.id, id));
  const detail = world.published.at(-1);
  expect(Object.keys(detail).sort()).toEqual(Object.keys(documentedRun.detail).sort());
  expect(detail).toMatchObject({ key: `run/${id}/1`, org: 'acme', status: 'cancelled', commit, finished_at });
  expect(detail).toMatchObject({ workflow: WORKFLOW, schedule: null });
  expect(requests().at(-1)).toMatchObject([{ DetailType: documentedRun['detail-type'] }]);
});

test('a scheduled build publishes its fire and then its end', async () => {
  await world.addRepo();
  await world.addSchedule();
  await world.passTo('12:00:05');
  const runner = await world.runner();
  await runner.finish(await runner.fetch(), 'failure');
  await world.settle();
  const [{ id }] = await world.runs();
  const both = { repo: 'acme/app', schedule: 'noon', scheduled_for: at('12:00:00') / 1000, run_id: id };
  expect(world.published).toMatchObject([
    { ...both, outcome: 'started' },
    { ...both, status: 'failure', event: 'schedule' },
  ]);
});

test('a bus that is down fails no build', async () => {
  world.intercept = ({ service }, proceed) =>
    service === 'eventBridge' ? Promise.reject(new Error('down')) : proceed();
  await world.addRepo();
  await world.addSchedule();
  await world.passTo('12:00:05');
  expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);
  expect(warnings()).toMatchObject([{ message: 'an event was not published' }]);
});

test('calls at the same time share requests of up to ten', async () => {
  await publishMany(23);
  expect(requests().map(({ length }) => length)).toEqual([10, 10, 3]);
  expect(new Set(world.published.map(({ key }) => key)).size).toBe(23);
});

test('long text is cut, and large events are spread over requests that fit', async () => {
  await publish({ reason: '🔔'.repeat(5000) });
  expect(world.published[0].reason).toBe(`${'🔔'.repeat(499)}\ufffd…`);
  await Promise.all(range(5).map(() => world.context.bus.put('Large', { text: 'é'.repeat(50_000) })));
  expect(requests().map(({ length }) => length)).toEqual([1, 2, 2, 1]);
});

test.each([
  [1, [0, 2, 1], []],
  [2, [0, 2], [{ scheduleId: 1 }]],
])('an entry that is refused %i times is tried twice, without the others', async (refusals, arrived, warned) => {
  world.intercept = ({ input }, proceed) => {
    const entry = input.Entries.find(({ Detail }) => JSON.parse(Detail).schedule_id === 1);
    entry.EventBusName = refusals-- > 0 ? 'another' : world.env.BELFRY_BUS;
    return proceed();
  };
  await publishMany(3);
  expect(requests().map(({ length }) => length)).toEqual([3, 1]);
  expect(world.published.map(({ schedule_id }) => schedule_id)).toEqual(arrived);
  expect(warnings()).toMatchObject(warned);
});

test('a failed request is a warning for each of its events', async () => {
  world.intercept = () => Promise.reject(new Error('denied'));
  await publishMany(2);
  expect(warnings()).toMatchObject([0, 1].map((scheduleId) => ({ scheduleId, error: new Error('denied') })));
});

test('a bus that never answers is given up on, left alone for a while, and then tried again', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  world.intercept = () => new Promise(() => undefined);
  await Promise.all([publish(), vi.advanceTimersByTimeAsync(2010)]);
  await publish();
  expect([requests().length, warnings().length]).toEqual([1, 2]);

  vi.useRealTimers();
  world.intercept = (_call, proceed) => proceed();
  world.time += 10_000;
  await publish();
  expect(world.published).toHaveLength(1);
});
