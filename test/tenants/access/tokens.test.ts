import { beforeEach, describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';
import { callerWith, exchange, holder, mint } from './support.ts';

const world = useWorld();
const statusOf = async (token) => (await callerWith(world, token)('GET', '/user')).status;
const APP = { org: 'acme', repo: 'app' };

beforeEach(() => world.addRepo());

describe('a named token', () => {
  it('is shown once, stored as a hash, and says what it may do', async () => {
    const { token, ...shown } = await mint(world, { org: 'ACME', repo: 'App' });
    const expires_at = (world.time + 90 * DAY) / 1000;
    expect(shown).toMatchObject({ scope: 'repo', ...APP, role: 'viewer', expires_at, created_by: 'admin' });
    expect(await world.ok('GET', '/api/v1/tokens')).toEqual([shown]);
    const grants = [{ scope: 'repo', ...APP, role: 'viewer' }];
    const { body } = await callerWith(world, token)('GET', '/user');
    expect(body).toEqual({ name: 'token:ci', via: 'token 1', expires_at, grants });
    expect(JSON.stringify([world.calls, world.logs])).not.toContain(token.slice(-48));
    expect(await statusOf(`${token}0`)).toBe(401);
  });

  it.each([
    ['expires', () => (world.time += 10 * MINUTE)],
    ['is revoked', () => world.ok('DELETE', '/api/v1/tokens/1')],
    ['loses its repo', () => world.ok('DELETE', '/api/v1/repos/acme/app').then(() => world.addRepo())],
  ])('ends, with what it was exchanged for, when it %s', async (_, end) => {
    const { token } = await mint(world, { ...APP, expires_in: '10m' });
    const session = (await exchange(world, token)).token;
    expect([await statusOf(token), await statusOf(session)]).toEqual([200, 200]);
    await end();
    expect([await statusOf(token), await statusOf(session)]).toEqual([401, 401]);
    expect((await exchange(world, token)).status).toBe(401);
  });

  it('gives a session that cannot be renewed, stretched or widened', async () => {
    const { token } = await exchange(world, (await mint(world, { expires_in: 'never' })).token);
    expect((await exchange(world, token)).status).toBe(401);
    expect(await statusOf(token.replace('token-1', 'admin'))).toBe(401);
    expect(await statusOf(token.replace('bfs_1', 'bfs_2'))).toBe(401);
    world.time += 15 * MINUTE;
    expect(await statusOf(token)).toBe(401);
  });

  it.each([
    [{ org: 'acme' }, { org: 'acme', role: 'admin' }, 201],
    [{ org: 'acme' }, APP, 201],
    [{ org: 'acme' }, {}, 403],
    [APP, { org: 'acme' }, 404],
    [APP, { ...APP, expires_in: '2h' }, 403],
    [APP, { ...APP, expires_in: 'never' }, 403],
    [{ role: 'viewer' }, { role: 'viewer' }, 403],
    [{}, { repo: 'app' }, 400],
    [{}, { org: '' }, 400],
    [{}, { expires_in: '0' }, 400],
  ])('of %j asking for %j gets %i', async (own, wanted, status) => {
    const call = await holder(world, { role: 'admin', expires_in: '1h', ...own });
    const reply = await call('POST', '/tokens', { name: 'child', ...wanted });
    expect(reply.status).toBe(status);
    if (status === 201) expect(reply.body.expires_at).toBe((world.time + HOUR) / 1000);
  });

  it('is listed and revoked by the admins of its scope', async () => {
    for (const scope of [{}, { org: 'rival' }, APP]) await mint(world, scope);
    const call = await holder(world, { org: 'acme', role: 'admin' });
    expect((await call('GET', '/tokens')).body.map(({ id }) => id)).toEqual([4, 3]);
    const revoked = await Promise.all([1, 2, 3].map((id) => call('DELETE', `/tokens/${id}`)));
    expect(revoked.map(({ status }) => status)).toEqual([404, 404, 200]);
  });

  it('is managed from the command line', async () => {
    const run = (line) =>
      belfry(line, { fetch: world.fetch, env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token } });
    const { stdout } = await run('add token --name deploy --repo acme/app --role admin --expires-in never');
    expect(await statusOf(stdout.trim())).toBe(200);
    expect((await run('get tokens --org acme')).stdout).toMatch(/1 +deploy +admin +acme\/app +never/);
    expect((await run(['add', 'token', '--name', 'wide', '--org', ''])).code).toBe(1);
    expect((await run('remove token --id 1')).stdout).toBe('token deploy revoked\n');
    expect((await run('get audit --repo acme/app')).stdout).toMatch(/admin token +DELETE +tokens\/1/);
  });
});
