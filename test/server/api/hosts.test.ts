import { PutSecretValueCommand } from '@aws-sdk/client-secrets-manager';
import { generateKeyPairSync } from 'node:crypto';
import { expect, test } from 'vitest';
import { createContext } from '../../../lib/platform/context.ts';
import { loadHost } from '../../../lib/tenants/hosts/registry.ts';
import { findHostConfig, hostNames } from '../../../lib/tenants/hosts/store.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const HOSTS = '/api/v1/hosts';
async function hostConfigs(context) {
  const names = (await hostNames(context)).filter((name) => !context.hosts.has(name));
  return Object.fromEntries(await Promise.all(names.map(async (name) => [name, await findHostConfig(context, name)])));
}
const pem = (type, options, encoding) =>
  generateKeyPairSync(type, options).privateKey.export({ type: 'pkcs8', format: 'pem', ...encoding });
const KEY = pem('rsa', { modulusLength: 2048 });
const APP = { token: undefined, app_id: 12, private_key: KEY };
const STORED = { type: 'gitea', url: 'http://127.0.0.1:1', token: 'sesame', webhook_secret: 'sesame' };

const add = (fields) => world.api('POST', HOSTS, { name: 'hub', type: 'github', token: 'sesame', ...fields });
const otherProcess = () => createContext(world.env, { clients: world.clients, clock: world.clock });
const editByHand = (SecretString) =>
  world.clients.secretsManager.send(
    new PutSecretValueCommand({ SecretId: world.env.BELFRY_HOSTS_SECRET, SecretString }),
  );

test('a host is added, shown without credentials, and removed', async () => {
  const shown = {
    name: 'hub',
    type: 'github',
    url: 'https://github.com',
    auth: 'token',
    sign_in: false,
    webhook_url: `${world.url}/webhooks/hub`,
  };
  const { status, body } = await add({ name: ' Hub ', token: ' sesame\r\n' });
  expect([status, body]).toEqual([201, { ...shown, webhook_secret: expect.stringMatching(/^\w{64}$/) }]);
  expect(await hostConfigs(otherProcess())).toMatchObject({
    hub: { token: 'sesame', webhook_secret: body.webhook_secret },
  });
  expect(await world.ok('PATCH', `${HOSTS}/HUB`, shown)).toEqual(shown);
  expect(await world.ok('GET', HOSTS)).toEqual([shown, expect.objectContaining({ name: 'memory', type: 'git' })]);
  expect((await add()).status).toBe(409);
  expect((await add({ name: 'own', webhook_secret: 'mine' })).body).not.toHaveProperty('webhook_secret');
  await world.ok('DELETE', `${HOSTS}/hub`);
  for (const method of ['GET', 'PATCH', 'DELETE']) expect((await world.api(method, `${HOSTS}/hub`)).status).toBe(404);
  expect((await world.api('GET', `${HOSTS}/constructor`)).status).toBe(404);
  expect(JSON.stringify(world.logs)).not.toContain('sesame');
});

test('bad hosts are refused with the cause, and without the credential', async () => {
  for (const [fields, cause] of [
    [{ name: 'git' }, 'reserved'],
    [{ name: '__proto__' }, 'name: use'],
    [{ type: 'svn' }, 'type:'],
    [{ type: 'gitea' }, 'url: is required'],
    [{ url: '' }, 'url: expected an address'],
    [{ url: 'http://git.example.com' }, 'https://'],
    [{ url: 'http://127.0.0.1.example.com' }, 'https://'],
    [{ url: 'https://me:sesame@git.example.com' }, 'credentials'],
    [{ url: 'https://git.example.com/api/v3/' }, 'home page'],
    [{ token: 'open sesame' }, 'token: expected one word'],
    [{ token: undefined }, 'give a token'],
    [{ ...APP, token: 'sesame' }, 'not both'],
    [{ ...APP, app_id: undefined }, 'needs both'],
    [{ ...APP, type: 'gitlab' }, 'only GitHub'],
    [{ ...APP, private_key: 'sesame' }, 'RSA'],
    [{ ...APP, private_key: pem('ed25519') }, 'RSA'],
    [
      { ...APP, private_key: pem('rsa', { modulusLength: 1024 }, { cipher: 'aes-128-cbc', passphrase: 'word' }) },
      'passphrase',
    ],
  ]) {
    const { status, body } = await add(fields);
    expect([status, body.error]).toEqual([400, expect.stringContaining(cause)]);
    expect(body.error).not.toContain('sesame');
  }
  expect(await hostConfigs(otherProcess())).toEqual({});
});

test('one kind of credential replaces the other, and none follows a host to a new address', async () => {
  await add();
  const patch = (body) => world.api('PATCH', `${HOSTS}/hub`, body);
  expect((await patch({ ...APP, private_key: KEY.replaceAll('\n', ' \r\n') })).body.auth).toBe('app');
  expect((await patch({ webhook_secret: 'new' })).body.auth).toBe('app');
  expect(await findHostConfig(otherProcess(), 'hub')).toMatchObject({ app_id: '12', private_key: KEY });
  expect((await patch({ url: 'http://127.0.0.1:1' })).status).toBe(400);
  await patch({ url: 'http://127.0.0.1:1/git/', token: 'other' });
  const url = 'http://127.0.0.1:1/git';
  expect(await findHostConfig(otherProcess(), 'hub')).toEqual({
    type: 'github',
    url,
    token: 'other',
    webhook_secret: 'new',
  });
});

test('a host that a repo uses stays', async () => {
  await add();
  const { id } = await world.addRepo();
  await world.context.table.update({ pk: `repo#${id}`, sk: 'repo' }, { set: { host: 'hub' } });
  expect(await world.api('DELETE', `${HOSTS}/hub`)).toMatchObject({
    status: 409,
    body: { error: expect.stringContaining('acme/app') },
  });
  expect((await world.api('DELETE', `${HOSTS}/memory`)).status).toBe(400);
});

test('writes at the same moment lose nothing, and one name goes to one of them', async () => {
  const replies = await Promise.all([...'abcdeff'].map((name) => add({ name })));
  expect(replies.map(({ status }) => status).sort()).toEqual([201, 201, 201, 201, 201, 201, 409]);
  const stored = await hostConfigs(otherProcess());
  for (const { body } of replies.filter(({ status }) => status === 201)) {
    expect(stored[body.name].webhook_secret).toBe(body.webhook_secret);
  }
});

test('a write that the SDK repeats after a lost reply still succeeds', async () => {
  world.intercept = async ({ command }, proceed) => {
    if (command === 'UpdateSecretVersionStage') await proceed();
    return proceed();
  };
  expect((await add()).status).toBe(201);
});

test('hosts past the size of a secret are refused, and the others stay', async () => {
  const large = { ...STORED, token: 'x'.repeat(4096) };
  await editByHand(JSON.stringify(Object.fromEntries([...'abcdefghijklmno'].map((name) => [name, large]))));
  expect(await add(large)).toMatchObject({ status: 413, body: { error: expect.stringContaining('64 KiB') } });
  expect(Object.keys(await hostConfigs(otherProcess()))).toHaveLength(15);
});

test('another process finds a new host within seconds, without a read for each unknown name', async () => {
  const worker = otherProcess();
  for (const name of ['a', 'b', 'hub']) expect(await findHostConfig(worker, name)).toBeUndefined();
  expect(world.calls.filter(({ command }) => command === 'GetSecretValue')).toHaveLength(1);
  await add();
  world.time += 3000;
  expect(await findHostConfig(worker, 'hub')).toMatchObject({ type: 'github' });
});

test.each(['github', 'gitea', 'forgejo', 'gitlab'])(
  'the adapter of a %s host lasts until its config changes',
  async (type) => {
    const find = () => loadHost(world.context, { host: 'hub' });
    await expect(find()).rejects.toThrow(/no host "hub".*memory/);
    await add({ ...STORED, type });
    const first = await find();
    await add({ name: 'other' });
    expect(await find()).toBe(first);
    await world.ok('PATCH', `${HOSTS}/hub`, { token: 'new' });
    expect(await find()).not.toBe(first);
  },
);

test.each([
  ['{"hub": {"token": sesame}}', 'not valid JSON'],
  ['["sesame"]', 'JSON object'],
  ['{"open sesame": {}}', 'name of host number 1'],
  ['{"hub": "sesame"}', 'host "hub" (expected an object'],
  [JSON.stringify({ hub: { ...STORED, sesame: 1 } }), 'the only fields are'],
  [JSON.stringify({ hub: { ...STORED, webhook_secret: undefined } }), 'webhook_secret: is required'],
])('a malformed secret is explained without quoting it (%#)', async (text, cause) => {
  await editByHand(text);
  const { status, body } = await world.api('GET', HOSTS);
  expect([status, body.error]).toEqual([503, expect.stringContaining(cause)]);
  expect(JSON.stringify([body, world.logs])).not.toContain('sesame');
});

test('a broken entry stops no other host, and can be fixed', async () => {
  await editByHand(`\uFEFF${JSON.stringify({ Good: STORED, bad: { ...STORED, token: '' } })}\r\n`);
  expect(await findHostConfig(world.context, 'good')).toEqual(STORED);
  await world.ok('PATCH', `${HOSTS}/bad`, { token: 'sesame' });
  expect(await hostConfigs(world.context)).toEqual({ good: STORED, bad: STORED });
});
