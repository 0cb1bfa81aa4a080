import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { belfry } from '../../apps/cli/support.ts';
import { belfryOnly, ownRunner, startWorkflow } from '../../execution/fleet/host-token-support.ts';
import { useWorld } from '../../support/world.ts';
import { github, githubApp } from '../hosts/github-dialect.ts';
import { CI, REPO, useForge } from '../hosts/support.ts';
import { callerWith, exchange, holder } from './support.ts';

const world = useWorld();
const shown = async () => (await world.ok('GET', REPO)).host_token;
const setAs = async (call, level) => (await call('PATCH', '/repos/acme/app', { host_token: level })).status;
const repoAdmin = () => holder(world, { role: 'admin', org: 'acme', repo: 'app' });
const orgAdmin = () => holder(world, { role: 'admin', org: 'acme' });
const cli = (line, input = '') =>
  belfry(line, {
    env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token },
    fetch: world.fetch,
    stdin: Readable.from([input]),
  });

async function expectNoToken(repo) {
  await world.startRun({ workflow: CI }, repo);
  await world.settle();
  const runner = await ownRunner(world);
  await runner.fetch();
  const warning = expect.stringMatching(/set host_token again/);
  expect((await runner.fetch()).context).toMatchObject({ ...belfryOnly(world), belfry_token_warning: warning });
}

describe('where an App mints', () => {
  const hub = useForge(world, githubApp);

  it.each([
    ['the repo', repoAdmin],
    ['its org', orgAdmin],
  ])('an admin of %s in Belfry may lower host_token, but not raise it', async (_, admin) => {
    const call = await admin();
    expect([await shown(), await setAs(call, 'read'), await setAs(call, 'write')]).toEqual(['none', 403, 403]);
    await world.ok('PATCH', REPO, { host_token: 'write' });
    const statuses = [];
    for (const level of ['write', 'read', 'write']) statuses.push(await setAs(call, level));
    expect([...statuses, await shown()]).toEqual([200, 200, 403, 'read']);
    expect([await setAs(call, 'none'), await shown()]).toEqual([200, 'none']);
  });

  it("an org's admin cannot get it by adding a repo", async () => {
    hub.forge.create('acme/vault');
    const body = { org: 'acme', name: 'vault', host: 'forge', host_token: 'write' };
    expect((await (await orgAdmin())('POST', '/repos', body)).status).toBe(403);
    expect((await world.api('GET', '/api/v1/repos/acme/vault')).status).toBe(404);
  });

  it.each([
    ['admin', 200],
    ['viewer', 403],
  ])('somebody whom the host calls its %s gets %i, and the audit log shows the level', async (role, status) => {
    await world.ok('PATCH', '/api/v1/hosts/forge', { sign_in: true });
    hub.forge.addUser({ login: 'ada', token: 'personal', roles: { [hub.repo.id]: role } });
    const { token } = await exchange(world, 'personal');
    expect(await setAs(callerWith(world, token), 'write')).toBe(status);
    const entries = (await world.ok('GET', '/api/v1/audit')).filter(({ details }) => details.host_token === 'write');
    expect(entries.map(({ actor }) => actor)).toEqual(status === 200 ? ['ada'] : []);
  });

  it('minting stops when the repo is transferred', async () => {
    await world.ok('PATCH', REPO, { host_token: 'write' });
    await startWorkflow(world, hub);
    await hub.deliver(hub.forge.rename(hub.repo, 'other/app'));
    const [{ full_name, path }] = await world.ok('GET', '/api/v1/repos');
    expect(path).toBe('other/app');
    await expectNoToken(full_name);
  });

  it('no token can be supplied', async () => {
    expect((await world.api('PATCH', REPO, { supplied_token: 'mine' })).body.error).toMatch(/mints each job's token/);
  });

  it('an export and an import keep the level, and leave it out if it is none', async () => {
    expect((await cli('export')).stdout).not.toContain('host_token');
    expect((await cli(['update', 'repo', '-r', 'acme/app', '--host-token', ' Read'])).stdout).toMatch(
      /Host token: +read/,
    );
    const file = (await cli('export')).stdout;
    await world.ok('DELETE', REPO);
    expect(await cli('import -', file)).toMatchObject({ code: 0 });
    const repo = await world.ok('GET', REPO);
    expect([repo.host_token, repo.import_pending]).toEqual(['read', undefined]);
  });
});

describe('where the host has a token', () => {
  const hub = useForge(world, github);

  it("the repo's admin may turn it on, which approves no minting by a later App", async () => {
    expect(await setAs(await repoAdmin(), 'write')).toBe(200);
    await startWorkflow(world, hub);
    hub.forge.dialect = githubApp;
    const { app_id, private_key } = githubApp.config(hub.forge);
    await world.ok('PATCH', '/api/v1/hosts/forge', { app_id, private_key });
    await expectNoToken('acme/app');
  });

  it('the CLI stores and removes a supplied token, which the audit log and an export leave out', async () => {
    const set = await cli('update repo -r acme/app --supplied-token-file -', '\ufeffsesame\r\n');
    expect(set.stdout).toMatch(/Supplied token: +set/);
    expect(JSON.stringify([await world.ok('GET', '/api/v1/audit'), await cli('export')])).not.toContain('sesame');
    await cli('update repo -r acme/app --no-supplied-token');
    expect((await world.ok('GET', REPO)).has_supplied_token).toBe(false);
  });

  it('an unknown level is refused', async () => {
    expect((await world.api('PATCH', REPO, { host_token: 'admin' })).body.error).toMatch(/^host_token: .*write/);
  });
});

it('a repo on a host without an API can have none', async () => {
  await world.addRepo();
  expect((await world.api('PATCH', REPO, { host_token: 'read' })).body.error).toMatch(/has no API/);
});
