import { ReceiveMessageCommand, SendMessageCommand } from '@aws-sdk/client-sqs';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createClients } from '../../../lib/platform/aws/clients.ts';
import { createContext } from '../../../lib/platform/context.ts';
import { cleanUp } from '../../../lib/apps/local/clean-up.ts';
import { startEmulators } from '../../../lib/apps/local/emulators.ts';

function folder() {
  const dir = mkdtempSync(join(tmpdir(), 'belfry-emulators-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

async function start(options = {}) {
  const emulators = await startEmulators(options);
  onTestFinished(emulators.stop);
  const clients = createClients(emulators.endpoints);
  return { ...emulators, ...createContext(emulators.env, { clients }), clients };
}

test('items, objects, secrets and messages, delayed or held, outlive a restart', async () => {
  const dataDir = folder();
  const first = await start({ dataDir });
  const QueueUrl = first.env.BELFRY_BUILD_QUEUE;
  const receive = async ({ clients }) => {
    const { Messages } = await clients.sqs.send(new ReceiveMessageCommand({ QueueUrl, WaitTimeSeconds: 5 }));
    return Messages[0].Body;
  };
  await first.table.put({ pk: 'a', sk: 'b' });
  await first.bucket.put('key', '{"kept":true}');
  await first.clients.sqs.send(new SendMessageCommand({ QueueUrl, MessageBody: 'held' }));
  await receive(first);
  await first.clients.sqs.send(new SendMessageCommand({ QueueUrl, MessageBody: 'delayed', DelaySeconds: 1 }));
  const token = await first.vault.read('admin');
  await first.stop();

  const second = await start({ dataDir });
  expect(await second.table.get({ pk: 'a', sk: 'b' })).toBeDefined();
  expect(await second.bucket.getJson('key')).toEqual({ kept: true });
  expect(await second.vault.read('admin')).toBe(token);
  expect(statSync(join(dataDir, 'secrets/admin')).mode & 0o777).toBe(0o600);
  expect([await receive(second), await receive(second)].sort()).toEqual(['delayed', 'held']);
});

test('a given secret is used and not kept', async () => {
  const dataDir = folder();
  const first = await start({ dataDir, secrets: { admin: 'given' } });
  expect(await first.vault.read('admin')).toBe('given');
  await first.stop();
  expect(await (await start({ dataDir })).vault.read('admin')).toMatch(/^[0-9a-f]{48}$/);
});

test('after an unclean stop, a missing index row comes back and a stray one goes', async () => {
  const dataDir = folder();
  const due = async ({ table }) => (await table.query({ index: 'due', partition: '0' })).map(({ pk }) => pk);
  const first = await start({ dataDir });
  await first.table.put({ pk: 'unindexed', sk: '-', dueShard: '0', dueAt: 1 });
  await first.table.put({ pk: 'stray', sk: '-', dueShard: '0', dueAt: 2 });
  await first.stop();

  const { db } = createRequire(import.meta.url)('dynalite/db').create({ path: join(dataDir, 'table') });
  for (const [key, { pk }] of await db.iterator().all()) {
    if (pk?.S === (key.startsWith('index-') ? 'unindexed' : 'stray')) await db.del(key);
  }
  await new Promise((resolve) => db.close(resolve));
  const damaged = await start({ dataDir });
  expect(await due(damaged)).toEqual(['stray']);
  await damaged.stop();

  rmSync(join(dataDir, 'table.sealed'));
  expect(await due(await start({ dataDir }))).toEqual(['unindexed']);
});

test('web pages cannot use the emulators', async () => {
  for (const url of Object.values((await start()).endpoints)) {
    expect((await fetch(url, { headers: { origin: 'https://example.com' } })).status).toBe(403);
  }
});

test('the clean-up removes what has expired and nothing else', async () => {
  const local = await start();
  const now = Date.now();
  const seconds = Math.floor(now / 1000);
  await local.table.put({ pk: 'p', sk: 'expired', expiresAt: seconds - 1 });
  await local.table.put({ pk: 'p', sk: 'fresh', expiresAt: seconds + 60 });
  await local.table.put({ pk: 'p', sk: 'lasting' });
  await local.bucket.put('log', 'text');

  await cleanUp(local.clients, now, 60_000);
  expect((await local.table.query({ partition: 'p' })).map(({ sk }) => sk)).toEqual(['fresh', 'lasting']);
  expect(await local.bucket.list('')).toHaveLength(1);
  await cleanUp(local.clients, now + 120_000, 60_000);
  expect(await local.bucket.list('')).toEqual([]);
});

test('the table stops cleanly under queries whose clients have gone', async () => {
  for (let round = 0; round < 5; round++) {
    const emulators = await startEmulators();
    const clients = createClients(emulators.endpoints);
    const { table } = createContext(emulators.env, { clients });
    const queries = Array.from({ length: 40 }, () => table.query({ partition: 'any' }).catch(() => 'gone'));
    expect(await Promise.race(queries)).toEqual([]);
    clients.dynamodb.destroy();
    await emulators.stop();
    await Promise.all(queries);
  }
});

test('two items whose keys the emulator hashes alike each keep their row in an index', async () => {
  const { hashPrefix } = createRequire(import.meta.url)('dynalite/db');
  const seen = new Map();
  let twins;
  for (let id = 0; !twins; id++) {
    const hash = hashPrefix(`item#${id}`, 'S', '-', 'S');
    if (seen.has(hash)) twins = [seen.get(hash), `item#${id}`];
    seen.set(hash, `item#${id}`);
  }
  const { table } = await start();
  const due = async () => (await table.query({ index: 'due', partition: '0', pageSize: 1 })).map(({ pk }) => pk).sort();
  for (const pk of twins) await table.put({ pk, sk: '-', dueShard: '0', dueAt: 1 });
  expect(await due()).toEqual(twins.toSorted());
  await table.delete({ pk: twins[0], sk: '-' });
  expect(await due()).toEqual([twins[1]]);
});
