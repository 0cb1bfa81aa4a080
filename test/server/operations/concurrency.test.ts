import { expect, it } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { DUE_SHARDS } from '../../../lib/platform/indexes.ts';
import { scheduleKey } from '../../../lib/platform/keys.ts';
import { timingFields } from '../../../lib/scheduling/schedules/schedule.ts';
import { checkConcurrency, mostTakenByQueues } from '../../../lib/server/operations/check-concurrency.ts';
import { at, useWorld } from '../../support/world.ts';

const world = useWorld({ BELFRY_LAMBDA_CONCURRENCY: '10' });

it('leaves room for requests and the tick under every quota from 10 up', () => {
  expect(range(2000).filter((quota) => quota >= 10 && mostTakenByQueues(quota) > quota * 0.8)).toEqual([]);
});

it('has the workers of a small account write their own records', async () => {
  await world.addRepo();
  for (const index of range(10)) await world.addSchedule({ name: `s${index}` });
  await world.passTo('12:00:01');
  expect(await world.fires('s9')).toMatchObject([{ outcome: 'started' }]);
  expect(world.calls.filter(({ by }) => by === 'recorder')).toEqual([]);
});

it("starts a slot's branches in a small account without the shard tick", async () => {
  await world.addRepo();
  await world.addSchedule({ branches: ['main'] });
  await world.passTo('12:00:01');
  expect(await world.runs()).toHaveLength(1);
  expect(world.calls.filter(({ by }) => by === 'shardTick')).toEqual([]);
});

it("has a small account's tick work through a busy shard itself", async () => {
  const ids = range(260).map((index) => DUE_SHARDS * (index + 1));
  for (const id of ids) {
    const timing = { id, repoId: 1, revision: 1, entry: '0 12 * * *', timezone: '' };
    const due = timingFields(timing, { cursor: at('12:00:00') });
    await world.context.table.put({ ...scheduleKey(1, id), revision: 1, ...due });
  }
  await world.tick();
  expect(new Set(world.queues.messages.map(({ body }) => JSON.parse(body).scheduleId))).toEqual(new Set(ids));
});

it('advises on the quota that it reads', async () => {
  const check = async (lambdaConcurrency, readConcurrencyQuota) => {
    const [finding] = await checkConcurrency({ settings: { lambdaConcurrency }, account: { readConcurrencyQuota } });
    return `${finding.status}: ${finding.advice ?? finding.summary}`;
  };
  expect(await check(1000, () => 10)).toMatch(/^problem: Deploy with BELFRY_LAMBDA_CONCURRENCY=10,/);
  expect(await check(1000, () => 400)).toMatch(/^warning: Deploy with BELFRY_LAMBDA_CONCURRENCY=400,/);
  expect(await check(1000, () => 950)).toBe('ok: the account can run 950 Lambdas at once, and the queues can take 395');
  expect(await check(10, () => 10)).toBe('ok: the account can run 10 Lambdas at once, and the queues can take 8');
  expect(await check(10, () => 5000)).toMatch(/^ok: Deploy with BELFRY_LAMBDA_CONCURRENCY=1000,/);
  expect(await check(5, () => 5)).toMatch(/^problem: Ask AWS/);
  expect(await check(10, () => Promise.reject(new Error('denied')))).toMatch(/^warning: .*GetAccountSettings/);
});
