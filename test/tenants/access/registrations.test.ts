import { Readable } from 'node:stream';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { sha256 } from '../../../lib/base/ids.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';
import { addForge, addForgeRepo, callerWith, exchange, mint, runnerClient, storeEarlyEntry } from './support.ts';

const world = useWorld();
const APP = { org: 'acme', repo: 'app' };
const PATH = '/runners/registrations';

const operator = (...request) => callerWith(world, world.token)(...request);
const open = async (token, fields = APP) => (await callerWith(world, token)('POST', PATH, fields)).body;
const mintWith = async (token, name, fields) =>
  (await callerWith(world, token)('POST', '/tokens', { name, role: 'admin', ...APP, ...fields })).body;
const list = async (path) => (await operator('GET', path)).body;
const names = (items) => items.map(({ name }) => name).sort();
const cli = (line, input = '') =>
  belfry(line, {
    fetch: world.fetch,
    env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token },
    stdin: Readable.from([input]),
  });

/** Whether a runner can register with this token. */
async function joins({ token }, name = 'box') {
  try {
    await runnerClient(world).register({ name, token, labels: ['linux'] });
    return true;
  } catch (error) {
    expect(error.message).toMatch(/\[unauthenticated\] the registration token/);
    return false;
  }
}

let admin;
beforeEach(async () => {
  await world.addRepo();
  admin = await mint(world, { name: 'dev', role: 'admin', ...APP });
});

describe('a registration', () => {
  it('is listed without its token, and it and its runners show who made it', async () => {
    const { token, ...shown } = await open(admin.token);
    const maker = { created_by: 'token:dev', created_via: 'token 1' };
    expect(shown).toMatchObject({ id: 1, scope: 'repo', ...APP, single_use: false, ...maker });
    expect(await list(PATH)).toEqual([shown]);
    expect([await joins({ token }), await joins({ token }), await joins({ token: `${token}0` })]).toEqual([
      true,
      true,
      false,
    ]);
    expect(await list('/runners')).toMatchObject([{ registration_id: 1, ...maker }, maker]);
    expect(JSON.stringify([world.calls, world.logs])).not.toContain(token.slice(-48));
  });

  it.each([
    ['it is revoked', () => operator('DELETE', `${PATH}/1`)],
    ['all of its org are revoked', () => operator('POST', `${PATH}/revoke-all`, { org: 'ACME' })],
    ["its maker's token is revoked", () => operator('DELETE', '/tokens/1')],
    ['its repo is removed', () => operator('DELETE', '/repos/acme/app').then(() => world.addRepo())],
    ['it expires', () => (world.time += 7 * DAY)],
  ])('ends when %s', async (_, end) => {
    const registration = await open(admin.token);
    const other = await open(world.token, { org: 'rival' });
    world.time += MINUTE;
    await end();
    expect(await joins(registration)).toBe(false);
    expect((await list(PATH)).filter(({ id }) => id !== other.id)).toEqual([]);
    expect(await joins(other)).toBe(other.expires_at * 1000 > world.time);
  });

  it('ends with the token behind the session that made it', async () => {
    const registration = await open((await exchange(world, admin.token)).token);
    expect(registration).toMatchObject({ created_via: 'token 1', expires_at: (world.time + 15 * MINUTE) / 1000 });
    await operator('DELETE', '/tokens/1');
    expect(await joins(registration)).toBe(false);
  });

  it('that a sign-in made names its user, and ends with that session', async () => {
    const forge = await addForge(world, { sign_in: true });
    onTestFinished(() => forge.stop());
    const { id } = await addForgeRepo(world, forge, 'acme/site');
    forge.addUser({ login: 'dev', token: 'personal', roles: { [id]: 'admin' } });
    const registration = await open((await exchange(world, 'personal')).token, { org: 'acme', repo: 'site' });
    expect(await joins(registration)).toBe(true);
    expect(await list('/runners')).toMatchObject([{ created_by: 'dev', created_via: 'sign-in on forge' }]);
    world.time += 15 * MINUTE;
    expect(await joins(registration)).toBe(false);
  });

  it('that is single-use registers one of several runners at once, and is not spent by a bad request', async () => {
    const registration = await open(admin.token, { ...APP, single_use: true });
    await expect(runnerClient(world).register({ name: '', token: registration.token })).rejects.toThrow(
      "runner's name",
    );
    const joined = await Promise.all([1, 2, 3].map(() => joins(registration)));
    expect(joined.sort()).toEqual([false, false, true]);
    expect(await list('/runners')).toHaveLength(1);
    expect(await list(PATH)).toEqual([]);
  });

  it('is out of reach of a narrower admin', async () => {
    const wide = await open(world.token, { org: 'acme' });
    const call = callerWith(world, admin.token);
    expect((await call('GET', PATH)).body).toEqual([]);
    expect((await call('DELETE', `${PATH}/${wide.id}`)).status).toBe(404);
    expect((await call('POST', `${PATH}/revoke-all`, APP)).status).toBe(200);
    expect(await joins(wide)).toBe(true);
  });

  it('is managed from the command line', async () => {
    const token = (await cli('add runner --repo acme/app --single-use')).stdout;
    for (const scope of ['--org acme', '--org rival']) await cli(`add registration ${scope}`);
    expect((await cli('get registrations')).stdout).toMatch(/^1 +acme\/app +one .* admin \(admin token\)$/m);
    expect((await cli('remove registration')).stderr).toContain('Give --id, --token-file or --all');
    expect((await cli(`remove registration --id ${token.trim()}`)).stderr).toContain('--token-file');
    expect((await cli('remove registration --token-file -', token)).stdout).toBe('registration 1 revoked\n');
    expect((await cli('remove registrations --all --org acme')).code).toBe(0);
    expect(await list(PATH)).toMatchObject([{ org: 'rival' }]);
    expect((await cli('remove registration --id 3')).code).toBe(0);
    expect(await list(PATH)).toEqual([]);
  });
});

describe('revoking a token', () => {
  let child, grandchild;
  beforeEach(async () => {
    child = await mintWith(admin.token, 'child');
    grandchild = await mintWith(child.token, 'grandchild', { expires_in: '1h' });
    await joins(await open(admin.token), 'own');
    await joins(await open(grandchild.token), 'distant');
    const namesake = await mint(world, { name: 'dev', role: 'admin', ...APP });
    await joins(await open(namesake.token), 'unrelated');
  });

  it('answers with one sentence, and leaves what it made to be listed and revoked afterwards', async () => {
    expect(await cli('remove token --id 1')).toMatchObject({
      stdout: 'token dev revoked\n',
      stderr: expect.stringMatching(/2 tokens and 2 runners[^]*grandchild[^]*distant[^]*--id 1 --cascade/),
    });
    expect((await operator('DELETE', '/tokens/1')).status).toBe(404);
    const registration = await open(child.token);
    expect(await joins(registration, 'late')).toBe(true);

    expect((await cli('remove token --id 1 --cascade')).stdout).toContain('with 2 tokens and 3 runners');
    expect(await list('/tokens')).toMatchObject([{ id: 4 }]);
    expect(names(await list('/runners'))).toEqual(['unrelated']);
    expect(await joins(registration)).toBe(false);
  });

  it('reaches past tokens that were revoked, or have expired and been cleaned up', async () => {
    await operator('DELETE', `/tokens/${child.id}`);
    world.time += 2 * HOUR;
    await world.context.table.delete({ pk: `token#${grandchild.id}`, sk: 'token' });
    expect(names((await list(`/tokens/${grandchild.id}/descendants`)).runners)).toEqual(['distant']);
    const { body } = await operator('POST', '/tokens/1/revoke-all');
    expect([body.tokens, names(body.runners)]).toEqual([[], ['distant', 'own']]);
    expect((await operator('POST', '/tokens/99/revoke-all')).status).toBe(404);
  });

  it('reaches what is too new to be listed', async () => {
    world.indexLag = 5000;
    const registration = await open(world.token);
    await joins(await open((await mintWith(admin.token, 'fresh')).token), 'newest');
    expect(names(await list('/runners'))).not.toContain('newest');
    expect(names((await operator('POST', '/tokens/1/revoke-all')).body.runners)).toContain('newest');
    await operator('POST', `${PATH}/revoke-all`, APP);
    expect(await joins(registration)).toBe(false);
  });

  it('works once its repo has been removed', async () => {
    await operator('DELETE', '/repos/acme/app');
    expect(names((await operator('POST', '/tokens/1/revoke-all')).body.runners)).toEqual(['distant', 'own']);
  });

  it('is finished by a repeat after a crash', async () => {
    const trap = world.crashOnce(
      ({ command, input }) => command === 'DeleteItem' && input.Key.pk.S === 'token#2',
      'after',
    );
    expect([(await operator('POST', '/tokens/1/revoke-all')).status, trap.sprung]).toEqual([500, true]);
    await operator('POST', '/tokens/1/revoke-all');
    expect([await list('/tokens'), await list('/runners')]).toMatchObject([[{ id: 4 }], [{ name: 'unrelated' }]]);
  });

  it.each([
    ['token', async () => (await mintWith(admin.token, 'racer')).token !== undefined],
    ['runner', async () => joins(await open(admin.token), 'racer')],
  ])('catches a %s that is being made at that moment', async (kind, make) => {
    world.intercept = async ({ command, input }, proceed) => {
      if (command !== 'PutItem' || input.Item.sk.S !== kind) return proceed();
      await operator('POST', '/tokens/1/revoke-all');
      return proceed();
    };
    expect(await make()).toBe(false);
    expect(names(await list(`/${kind}s`))).not.toContain('racer');
  });
});

describe('what was stored before makers were recorded', () => {
  async function storeUnlisted(token, scope = { repoId: 1 }) {
    const expiresAt = (world.time + 7 * DAY) / 1000;
    await world.context.table.put({ pk: `registration#${sha256(token)}`, sk: 'registration', ...scope, expiresAt });
    return { token };
  }
  const forgetMaker = ({ id }) =>
    world.context.table.tryUpdate({ pk: `token#${id}`, sk: 'token' }, { set: { createdVia: undefined } });

  it('registers runners, and is revoked by its token or with all of its scope', async () => {
    const [first, second] = [await storeUnlisted('a1'), await storeUnlisted('b2')];
    const wider = await storeUnlisted('c3', {});
    expect(await joins(first)).toBe(true);
    expect(await list('/runners')).toMatchObject([{ ...APP, created_by: '', created_via: '', registration_id: 0 }]);
    expect((await cli('remove registration --token-file -', 'a1\r\n')).code).toBe(0);
    expect([await joins(first), await joins(second)]).toEqual([false, true]);
    await cli('remove registrations --all --org acme');
    expect([await joins(second), await joins(wider), await joins(await open(admin.token))]).toEqual([
      false,
      true,
      true,
    ]);
  });

  it('is traced to its maker through the audit log', async () => {
    const child = await mint(world, { name: 'child', ...APP });
    await Promise.all([admin, child].map(forgetMaker));
    await storeEarlyEntry(world, {
      via: 'token 1',
      action: 'POST /api/v1/tokens',
      target: `/api/v1/tokens/${child.id}`,
    });
    const own = await storeUnlisted('a1');
    await storeEarlyEntry(world, { via: 'token 1', action: `POST /api/v1${PATH}` });
    world.time += MINUTE;
    const other = await storeUnlisted('b2');
    await storeEarlyEntry(world, { via: 'admin token', action: `POST /api/v1${PATH}` });

    await operator('DELETE', '/tokens/1');
    expect([await joins(own), await joins(other)]).toEqual([false, true]);
    expect(names((await operator('POST', '/tokens/1/revoke-all')).body.tokens)).toEqual(['child']);
  });
});
