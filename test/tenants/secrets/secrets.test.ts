import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { beforeEach, expect, test } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { loadSecrets, loadVariables } from '../../../lib/tenants/secrets/store.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
let owner;
beforeEach(async () => {
  owner = { org: 'acme', repoId: (await world.addRepo()).id };
});
const set = (path, value) => world.api('PUT', `/api/v1/${path}`, { value });
const cli = (line, stdin = [], env = {}) =>
  belfry(line, {
    env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, ...env },
    fetch: world.fetch,
    stdin: Readable.from(stdin),
  });

test.each([
  ['secrets', (whose) => loadSecrets(world.context, whose, 'all')],
  ['variables', (whose) => loadVariables(world.context, whose)],
])("a repo's %s win over its org's, and go with the repo", async (kind, read) => {
  await set(`${kind}/ACME/-/shared`, 'órg');
  await set(`${kind}/acme/-/both`, 'org');
  await set(`${kind}/acme/app/Both`, 'old');
  await set(`${kind}/acme/app/BOTH`, 'repo');
  await set(`${kind}/other/-/foreign`, 'no');
  expect(await read(owner)).toEqual({ SHARED: 'órg', BOTH: 'repo' });
  await world.ok('DELETE', '/api/v1/repos/acme/app');
  await world.ok('DELETE', `/api/v1/${kind}/acme/-/Shared`);
  expect(await read(owner)).toEqual({ BOTH: 'org' });
  expect((await world.api('DELETE', `/api/v1/${kind}/acme/-/shared`)).status).toBe(404);
});

test('only the named secrets are opened, and none costs no request', async () => {
  await set('secrets/acme/app/A', 'one');
  await set('secrets/acme/app/B', 'two');
  expect(await loadSecrets(world.context, owner, ['a', 'missing'])).toEqual({ A: 'one' });
  world.calls.length = 0;
  expect(await loadSecrets(world.context, owner, [])).toEqual({});
  expect(world.calls).toEqual([]);
});

test('a secret is in no reply, log or item, and does not open under another name', async () => {
  const replies = [await set('secrets/acme/app/A', 'hunter2'), await world.ok('GET', '/api/v1/secrets/acme/app')];
  const stored = await world.context.table.get({ pk: `repo#${owner.repoId}`, sk: 'secrets' });
  expect(inspect([replies, world.logs, stored], { depth: 9 })).not.toContain('hunter2');
  expect(Buffer.from(stored.entries[0].value).includes('hunter2')).toBe(false);
  await world.context.table.put({ ...stored, entries: [{ ...stored.entries[0], name: 'B' }] });
  await expect(loadSecrets(world.context, owner, 'all')).rejects.toThrow('B does not decrypt');
});

test.each([
  ['1ST', 'x', 400, 'does not start with a digit'],
  ['A-B', 'x', 400, 'letters, digits and underscores'],
  ['github_token', 'x', 400, 'GITHUB_ are reserved'],
  ['GITEA_X', 'x', 400, 'GITEA_ are reserved'],
  ['A', ' \n', 400, 'cannot be empty'],
  ['A', 'a\0', 400, 'NUL'],
  ['A', 'é'.repeat(24 * 1024 + 1), 413, '48 KiB'],
])('bad secret %# is refused', async (name, value, status, message) => {
  expect(await set(`secrets/acme/app/${name}`, value)).toMatchObject({
    status,
    body: { error: expect.stringContaining(message) },
  });
});

test('racing writers lose nothing and cannot pass the total size', async () => {
  const replies = await Promise.all(range(7).map((n) => set(`variables/acme/-/V${n}`, 'x'.repeat(48 * 1024))));
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 200, 200, 200, 200, 413, 413]);
  expect(Object.keys(await loadVariables(world.context, owner))).toHaveLength(5);
});

test('a full list pages newest first, refuses one more, and still takes a change', async () => {
  for (const n of range(100)) await set(`secrets/acme/-/S${n}`, 'x');
  expect((await set('secrets/acme/-/MORE', 'x')).body.error).toContain('at most 100 secrets');
  expect((await set('secrets/acme/-/S0', 'y')).status).toBe(200);
  const listed = JSON.parse((await cli('get secrets --org acme --per-page 30 --json')).stdout);
  expect(listed.map(({ name }) => name)).toEqual(range(100).map((n) => `S${99 - n}`));
});

test('no repo can be named as the org is in paths', async () => {
  await expect(world.addRepo('acme/-')).rejects.toThrow('stands for the whole org');
});

test.each([
  ['token\n', 'token'],
  ['\uFEFFtoken\r\n', 'token'],
  [Buffer.from('\uFEFFtoken\r\n', 'utf16le'), 'token'],
  ['BEGIN\r\nEND\r\n', 'BEGIN\nEND\n'],
])('the command line reads piped value %#', async (piped, value) => {
  expect(await cli('add secret -r acme/app -n key', [piped])).toMatchObject({
    stdout: 'secret KEY set for acme/app\n',
  });
  expect(await loadSecrets(world.context, owner, 'all')).toEqual({ KEY: value });
});

test('only --org alone means the org', async () => {
  expect((await cli('add variable -n A --value x', [], { BELFRY_ORG: 'acme' })).code).toBe(1);
  expect((await cli(['add', 'variable', '-o', 'acme', '-r', '', '-n', 'A', '--value', 'x'])).code).toBe(1);
  await cli('update variable -o acme -n A --value shown', [], { BELFRY_REPO: 'app' });
  expect((await cli('get variables -o acme')).stdout).toMatch(/^A +shown /m);
  expect((await cli('remove variable -o acme -n a')).stdout).toBe('variable A deleted\n');
});
