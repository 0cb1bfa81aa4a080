import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { visibleSchedules } from '../../../lib/server/api/visible.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { addForge, addForgeRepo, callerWith, exchange, holder } from './support.ts';

const world = useWorld();
const ACME_ADMIN = { org: 'acme', role: 'admin' };
const repoNames = async (call) => (await call('GET', '/repos')).body.map((repo) => `${repo.full_name} ${repo.role}`);

describe('lists across repos', () => {
  beforeEach(async () => {
    for (const repo of ['acme/app', 'rival/app', 'acme/site']) await world.addRepo(repo);
    for (const repo of ['acme/site', 'rival/app', 'acme/app']) await world.addSchedule({}, repo);
  });

  it("are read from the caller's own repos, a page at a time", async () => {
    const call = await holder(world, { org: 'Acme' });
    world.calls.length = 0;
    expect(await repoNames(call)).toEqual(['acme/site viewer', 'acme/app viewer']);
    const first = await call('GET', '/schedules?per_page=1');
    const second = await call('GET', /<.*?v1(.*?)>; rel="next"/.exec(first.headers.get('link'))[1]);
    expect([...first.body, ...second.body].map(({ repo }) => repo.full_name)).toEqual(['acme/app', 'acme/site']);
    expect(second.headers.get('link')).not.toContain('next');
    expect(world.calls.filter(({ input }) => input.IndexName === 'listing')).toEqual([]);
  });

  it('are sifted for a caller with hundreds of repos', async () => {
    const grants = range(300).map((index) => ({ repoId: index + 3, role: 'viewer' }));
    const list = await visibleSchedules({ context: world.context, caller: { grants } });
    const kept = (await Array.fromAsync(list.read())).flat().filter(list.keep);
    expect(kept.map(({ repoId }) => repoId)).toEqual([3]);
  });
});

describe('a scoped runner', () => {
  beforeEach(() => Promise.all(['acme/app', 'acme/site', 'rival/app'].map((repo) => world.addRepo(repo))));

  it.each([
    [{}, ['acme/app', 'acme/site', 'rival/app']],
    [{ org: 'ACME' }, ['acme/app', 'acme/site']],
    [{ org: 'acme', repo: 'app' }, ['acme/app']],
  ])('of %j gets the jobs of %j', async (scope, expected) => {
    for (const repo of ['rival/app', 'acme/site', 'acme/app']) await world.startRun({}, repo);
    const runner = await world.runner({ scope });
    const taken = [];
    for (let task; (task = await runner.fetch());) taken.push(task.context.repository);
    expect(taken.sort()).toEqual(expected);
  });

  it("does not keep another org's job waiting", async () => {
    await world.runner({ scope: { org: 'rival' } });
    const { id, jobs } = await world.startRun();
    expect(jobs[0].reason).toContain('no registered runner');
    world.time += HOUR + MINUTE;
    await world.tick();
    await world.settle();
    expect((await world.run(id)).status).toBe('failure');
  });

  it('is listed and revoked by the admins of its scope', async () => {
    const [shared, own] = [await world.runner(), await world.runner({ scope: { org: 'acme', repo: 'app' } })];
    const call = await holder(world, ACME_ADMIN);
    expect((await call('GET', '/runners')).body).toMatchObject([{ id: own.id, scope: 'repo', repo: 'app' }]);
    expect((await call('POST', '/runners/registrations', {})).status).toBe(403);
    expect((await call('DELETE', `/runners/${shared.id}`)).status).toBe(404);
    expect((await call('DELETE', `/runners/${own.id}`)).status).toBe(200);
    await expect(own.fetch()).rejects.toThrow('unregistered runner');
  });
});

describe('with a git host', () => {
  let forge, app;
  beforeEach(async () => {
    forge = await addForge(world, { sign_in: true });
    app = await addForgeRepo(world, forge, 'acme/app');
  });
  afterEach(() => forge.stop());

  it.each([
    [{ name: 'site' }, 201],
    [{ name: 'loot', path: 'rival/vault' }, 403],
    [{ name: 'loot', path: 'acme/../rival/vault' }, 400],
    [{ name: 'loot', path: 'acme/%2e%2e/rival/vault' }, 403],
    [{ name: 'moved' }, 403],
    [{ name: 'site', host: 'memory' }, 403],
    [{ name: 'disk', host: 'git', url: './elsewhere' }, 403],
    [{ org: 'rival', name: 'vault' }, 404],
  ])("an org's admin adding %j gets %i", async (fields, status) => {
    for (const path of ['acme/site', 'rival/vault']) forge.create(path);
    forge.rename(forge.create('acme/moved'), 'rival/moved');
    world.host.push('acme/site', { [WORKFLOW]: ONE_JOB });
    const call = await holder(world, ACME_ADMIN);
    expect((await call('POST', '/repos', { org: 'acme', host: 'forge', ...fields })).status).toBe(status);
  });

  it("an org's admin changes a repo, but not its url", async () => {
    const call = await holder(world, ACME_ADMIN);
    expect((await call('PATCH', '/repos/acme/app', { active: false })).status).toBe(200);
    expect((await call('PATCH', '/repos/acme/app', { url: './elsewhere' })).status).toBe(403);
  });

  it("a repo that moves keeps its own tokens, and changes its org's", async () => {
    const scopes = [{ org: 'acme', repo: 'app' }, { org: 'acme' }, { org: 'rival' }];
    const calls = await Promise.all(scopes.map((scope) => holder(world, scope)));
    forge.rename(app, 'rival/tool');
    await world.ok('POST', '/api/v1/repos/acme/app/sync');
    expect(await Promise.all(calls.map(repoNames))).toEqual([['rival/tool viewer'], [], ['rival/tool viewer']]);
  });

  describe('a personal token', () => {
    const PERSONAL = 'personal-token-for-tests';
    let user, call;
    beforeEach(async () => {
      const site = await addForgeRepo(world, forge, 'acme/site');
      await addForgeRepo(world, forge, 'acme/vault');
      await world.addRepo('acme/elsewhere');
      user = forge.addUser({ login: 'dev', token: PERSONAL, roles: { [app.id]: 'admin', [site.id]: 'viewer' } });
      call = callerWith(world, (await exchange(world, PERSONAL)).token);
    });

    it("carries the user's roles on that host, is never kept, and makes no tokens", async () => {
      expect(await repoNames(call)).toEqual(['acme/site viewer', 'acme/app admin']);
      const patch = async (name) => (await call('PATCH', `/repos/acme/${name}`, { active: false })).status;
      expect(await Promise.all(['app', 'site', 'vault', 'elsewhere'].map(patch))).toEqual([200, 403, 404, 404]);
      expect((await call('POST', '/tokens', { name: 'mine', org: 'acme', repo: 'app' })).status).toBe(403);
      expect((await callerWith(world, PERSONAL)('GET', '/user')).status).toBe(401);
      expect(JSON.stringify([world.calls, world.logs])).not.toContain(PERSONAL);
    });

    it('is checked with the host every five minutes, and no more often', async () => {
      forge.requests.length = 0;
      user.token = 'another';
      expect((await exchange(world, PERSONAL)).status).toBe(200);
      expect((await exchange(world, 'bft_9_revoked')).status).toBe(401);
      expect(forge.requests).toEqual([]);
      world.time += 5 * MINUTE;
      expect((await exchange(world, PERSONAL)).status).toBe(401);
      expect((await call('GET', '/user')).status).toBe(401);
    });

    it('ends when sign-in is turned off', async () => {
      await world.ok('PATCH', '/api/v1/hosts/forge', { sign_in: false });
      expect([(await call('GET', '/user')).status, (await exchange(world, PERSONAL)).status]).toEqual([401, 401]);
    });
  });
});
