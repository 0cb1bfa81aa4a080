import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { Table } from '../../../lib/platform/aws/table.ts';
import { listen } from '../../../lib/apps/local/loopback.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const key = (id) => ({ pk: `item#${id}`, sk: 'item' });
const idsOf = (items) => items.map((item) => item?.id);

it('shares one request between reads of the same moment, and gives each caller items of its own', async () => {
  const { table } = world.context;
  for (const id of [1, 2, 3]) await table.put({ ...key(id), id });
  world.calls.length = 0;
  const [one, other] = await Promise.all([table.getMany([2, 1, 9].map(key)), table.getMany([3, 2].map(key))]);
  expect([idsOf(one), idsOf(other), world.calls.length]).toEqual([[2, 1, undefined], [3, 2], 1]);
  expect(one[0]).not.toBe(other[1]);
});

it('never answers a read from a request that was sent before it', async () => {
  const { table } = world.context;
  let later;
  world.intercept = async (call, proceed) => {
    const reply = await proceed();
    world.intercept = (_call, proceed) => proceed();
    await table.put({ ...key(1), id: 1 });
    later = table.getMany([key(1)]);
    return reply;
  };
  expect([idsOf(await table.getMany([key(1)])), idsOf(await later)]).toEqual([[undefined], [1]]);
});

it('reads more keys than one request takes', async () => {
  const { table } = world.context;
  await table.put({ ...key(149), id: 149 });
  const found = await Promise.all(range(150).map((id) => table.getMany([key(id)])));
  expect(idsOf(found.flat().filter(Boolean))).toEqual([149]);
});

it('keeps no call waiting for a socket, which would count against its time to connect', async () => {
  const held = [];
  const server = await listen(
    createServer((_request, response) => {
      if (held.push(response) === 120) for (const each of held) each.end('{}');
    }),
  );
  onTestFinished(server.stop);
  const table = new Table(createClients({ ...world.emulators.endpoints, dynamodb: server.url }).dynamodb, 'belfry');
  // The SDK makes its pool of sockets at the first call.
  const first = table.get(key(0));
  await expect.poll(() => held.length).toBe(1);
  expect(await Promise.all([first, ...range(119).map((id) => table.get(key(id)))])).toHaveLength(120);
});

it('marks an item that an update creates with its format, and leaves a newer format as it is', async () => {
  const { table } = world.context;
  expect(await table.update(key(1), { add: { count: 1 }, upsert: true })).toMatchObject({ v: 1 });
  await table.tryUpdate(key(1), { set: { v: 2 } });
  await table.tryUpdate(key(1), { add: { count: 1 }, upsert: true });
  await expect(table.get(key(1))).rejects.toThrow('a newer Belfry wrote');
});
