/** The limit on a repo's schedules, and what a large repo costs. */
import { beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../../lib/base/clock.ts';
import { range } from '../../../../lib/base/collections.ts';
import { scheduleKey } from '../../../../lib/platform/keys.ts';
import { useWorld, WORKFLOW } from '../../../support/world.ts';
import { holder } from '../../../tenants/access/support.ts';

const world = useWorld();
beforeEach(() => world.addRepo());

const SCHEDULES = '/api/v1/schedules/acme/app';
const SEATS = { pk: 'repo#1', sk: 'seats' };
const setLimit = (limit) => world.ok('PATCH', '/api/v1/repos/acme/app', { schedule_limit: limit });
const add = async (name) => (await world.api('POST', SCHEDULES, { name, preset: 'daily', workflow: WORKFLOW })).status;
const remove = async (name) => (await world.api('DELETE', `${SCHEDULES}/${name}`)).status;
const addAtOnce = async (names) => (await Promise.all([...names].map(add))).sort();
const writesSeats = ({ command, input }) => command === 'UpdateItem' && input.Key.sk.S === 'seats';
const isOfSchedule = (key) => key?.sk.S.startsWith('schedule#');

/** Holds the first matching call back, before or after its effect, while `meanwhile` runs. */
function interrupt(matches, meanwhile, when = 'before') {
  world.intercept = async (call, proceed) => {
    if (!matches(call)) return proceed();
    world.intercept = (_, proceed) => proceed();
    const reply = when === 'after' ? await proceed() : undefined;
    await meanwhile();
    return reply ?? proceed();
  };
}

it('adds a schedule with the same requests, and an item of the same size, however many there are', async () => {
  const cost = async (name) => {
    world.calls.length = 0;
    expect(await add(name)).toBe(201);
    const commands = world.calls.map(({ command }) => command).sort();
    return { commands, taken: (await world.context.table.get(SEATS)).taken };
  };
  await add('first');
  const early = await cost('second');
  await addAtOnce(range(12).map((index) => `s${index}`));
  expect(await cost('last')).toEqual(early);
  expect(early.taken).toEqual({});
  expect(early.commands).not.toContain('Query');
});

it('takes over an item that lists every id, and keeps to the limit meanwhile', async () => {
  await addAtOnce('abc');
  await setLimit(4);
  // The seat of id 900 was taken by a request that died.
  const taken = { 1: world.time, 2: world.time - 9 * MINUTE, 3: world.time, 900: world.time - 9 * MINUTE };
  await world.context.table.put({ ...SEATS, taken });
  expect(await remove('a')).toBe(200);
  expect(await addAtOnce('defgh')).toEqual([201, 201, 409, 409, 409]);
  expect(await world.context.table.get(SEATS)).toMatchObject({ count: 4 });
});

it('gives back one seat for a schedule that is removed twice at once', async () => {
  await setLimit(2);
  await addAtOnce('ab');
  interrupt(
    ({ command, input }) => command === 'DeleteItem' && isOfSchedule(input.Key),
    () => remove('a'),
  );
  await remove('a');
  expect(await addAtOnce('cde')).toEqual([201, 409, 409]);
});

it('gives back one seat for a removal that a recount has seen too', async () => {
  await setLimit(2);
  await addAtOnce('ab');
  interrupt(writesSeats, async () => expect(await add('c')).toBe(201));
  expect([await remove('a'), await add('d')]).toEqual([200, 409]);
});

it('counts a schedule that is still being created', async () => {
  await setLimit(1);
  let overtaking;
  interrupt(
    ({ input }) => isOfSchedule(input.Item),
    async () => (overtaking = await add('b')),
  );
  expect([await add('a'), overtaking]).toEqual([201, 409]);
});

it('gets back the seat of an addition or a removal that died', async () => {
  await setLimit(1);
  world.crashOnce(({ input }) => isOfSchedule(input.Item));
  expect([await add('a'), await add('b')]).toEqual([500, 409]);
  world.time += 3 * MINUTE;
  expect(await add('b')).toBe(201);

  world.crashOnce(writesSeats);
  expect(await remove('b')).toBe(500);
  world.time += 3 * MINUTE;
  expect([await add('c'), await add('d')]).toEqual([201, 409]);
});

it('does not read the schedules of a full repo again for each refusal', async () => {
  await setLimit(1);
  expect([await add('a'), await add('b')]).toEqual([201, 409]);
  world.calls.length = 0;
  expect(await add('c')).toBe(409);
  expect(world.calls.filter(({ command }) => command === 'Query')).toEqual([]);
});

it("reads one page of each repo for a page of an org's schedules, and lists them all in order", async () => {
  await world.addRepo('acme/other');
  await add('a');
  const { table } = world.context;
  const model = await table.get(scheduleKey(1, 1));
  const copy = (id, repoId) => table.put({ ...model, ...scheduleKey(repoId, id), id, repoId, name: `s${id}` });
  for (const id of range(240).map((index) => index + 2)) await copy(id, id % 20 === 0 ? 2 : 1);
  const call = await holder(world, { org: 'acme', role: 'viewer' });

  world.calls.length = 0;
  const pages = [await call('GET', '/schedules?per_page=100')];
  const isOfRepo = ({ input }) => input.ExpressionAttributeValues?.[':partition']?.S.startsWith('repo#');
  expect(world.calls.filter(isOfRepo)).toHaveLength(2);
  for (const before of [142, 42]) pages.push(await call('GET', `/schedules?per_page=100&before=${before}`));
  expect(pages.flatMap(({ body }) => body.map(({ id }) => id))).toEqual(range(241).map((index) => 241 - index));
  const skippedTo = await call('GET', '/schedules?per_page=100&page=3');
  expect(skippedTo.body).toEqual(pages[2].body);
});
