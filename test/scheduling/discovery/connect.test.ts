import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { SECOND } from '../../../lib/base/clock.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';
import { forgejo, gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { CONNECTIONS, useOrg } from './support.ts';

const world = useWorld();
const hostNames = async () => (await world.ok('GET', '/api/v1/hosts')).map(({ name }) => name).sort();

describe.each([
  ['github', github, 'workflow_run'],
  ['gitea', gitea, 'workflow_run'],
  ['forgejo', forgejo, 'action_run_failure'],
  ['gitlab', gitlab, 'pipeline_events'],
])('%s, by token', (type, dialect, buildEvent) => {
  const hub = useOrg(world, dialect);

  it('connects once however often it is asked, and follows new repos by webhook and by listing', async () => {
    expect(await hub.connect()).toMatchObject({ host: type, status: 'ok', repo_count: 2, webhook_problem: '' });
    await hub.connect();
    expect(await hostNames()).toEqual([type, 'memory']);
    expect(hub.forge.hooks).toMatchObject([{ id: 1 }]);
    expect(JSON.stringify(hub.forge.hooks)).toContain(buildEvent);
    expect(await hub.repos()).toMatchObject([{ run_workflows: false }, { run_workflows: false }]);

    expect(await hub.deliver({ kind: 'created', repo: hub.create('acme/new') })).toEqual({ status: 'queued' });
    expect(await hub.deliver({ kind: 'created', repo: hub.create('other/new') })).toMatchObject({ status: 'ignored' });
    expect(await hub.names()).toEqual(['acme/app', 'acme/lib', 'acme/new']);
    hub.create('acme/quiet');
    await hub.reconcile();
    expect(await hub.names()).toEqual(['acme/app', 'acme/lib', 'acme/new', 'acme/quiet']);
    expect((await hub.repos()).filter((repo) => repo.sync_error || !repo.synced_at)).toEqual([]);
  });
});

describe('a connection', () => {
  const hub = useOrg(world, gitea);
  const refusal = async (fields) => {
    const { status, body } = await world.api('POST', CONNECTIONS, hub.request(fields));
    return `${status} ${body.error}`;
  };

  it('leaves nothing behind for a wrong token, org or address, and keeps a good token', async () => {
    expect(await refusal({ token: 'wrong' })).toMatch(/^400 .*answered 401/);
    expect(await refusal({ org: 'nobody' })).toMatch(/^400 the host has no org "nobody"/);
    expect(await refusal({ token: undefined })).toMatch(/^400 a token is required/);
    expect(await refusal({ url: undefined })).toMatch(/^400 url: is required for gitea/);
    expect([await hostNames(), await hub.connection()]).toEqual([['memory'], undefined]);
    await hub.connect();
    expect(await refusal({ token: 'wrong' })).toMatch(/^400/);
    expect(await hub.connect({ token: undefined })).toMatchObject({ status: 'ok' });
  });

  it("replaces the token of its own host, but not that of another org's", async () => {
    await hub.connect();
    hub.forge.token = 'a-newer-token';
    expect(await hub.connect()).toMatchObject({ host: 'gitea', status: 'ok' });
    expect(await hub.connect({ org: 'other' })).toMatchObject({ host: 'gitea', repo_count: 1 });
    expect(await refusal({ token: 'a-third' })).toMatch(/^409 the host "gitea" serves other orgs/);
  });

  it('takes over a host and a repo that were added by hand, and leaves their settings', async () => {
    await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...gitea.config(hub.forge) });
    await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'lib', host: 'forge', path: 'acme/app' });
    expect(await hub.connect()).toMatchObject({
      host: 'forge',
      repo_count: 1,
      left_out: [{ path: 'acme/lib', reason: expect.stringContaining('already been added') }],
    });
    expect(await hub.repos()).toMatchObject([{ path: 'acme/app', run_workflows: true }]);
  });

  it('works without a webhook and says so, and replaces a webhook whose secret has changed', async () => {
    hub.forge.refusesHooks = true;
    expect(await hub.connect()).toMatchObject({ status: 'ok', webhook_problem: expect.stringContaining('403') });
    hub.forge.refusesHooks = false;
    expect(await hub.connect()).toMatchObject({ webhook_problem: '' });
    await world.ok('PATCH', '/api/v1/hosts/gitea', { webhook_secret: 'another' });
    await hub.connect();
    expect(hub.forge.hooks).toMatchObject([{ config: { secret: 'another' } }]);
  });

  it('does not find a removed repo again, until someone adds it', async () => {
    await hub.connect();
    await world.ok('DELETE', '/api/v1/repos/acme/app');
    expect(await hub.deliver(hub.forge.push(hub.app, { a: 'b' }))).toMatchObject({ status: 'ignored' });
    await hub.reconcile();
    expect(await hub.connect()).toMatchObject({ repo_count: 1, removed_count: 1 });
    await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'gitea' });
    expect(await hub.connect()).toMatchObject({ repo_count: 2, removed_count: 0 });
  });

  it('asks the host whose repo a webhook has shown', async () => {
    await hub.connect();
    await hub.deliver({ kind: 'created', repo: { ...hub.forge.find('other/app'), path: 'acme/stolen' } });
    expect(await hub.names()).toEqual(['acme/app', 'acme/lib']);
  });

  it('leaves to the worker what a request has no time for', async () => {
    for (let index = 0; index < 20; index++) hub.create(`acme/r${index}`);
    world.intercept = (call, proceed) => {
      if (call.by === 'api' && call.input.Key?.pk.S === 'counter#repos') world.time += 2 * SECOND;
      return proceed();
    };
    expect(await hub.connect()).toMatchObject({ status: 'finding' });
    await world.settle();
    expect(await hub.connection()).toMatchObject({ status: 'ok', repo_count: 22 });
  });

  it('is finished by the sweep after a crash', async () => {
    world.crashOnce(({ input }) => input.Key?.pk.S === 'counter#repos');
    expect((await world.api('POST', CONNECTIONS, hub.request())).status).toBe(500);
    await hub.sweep(180 * SECOND);
    expect(await hub.connection()).toMatchObject({ status: 'ok', repo_count: 2 });
  });

  it('is made, listed and removed from the command line', async () => {
    const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token };
    const run = (line) =>
      belfry(line, { env, fetch: world.fetch, stdin: Readable.from([`\ufeff${hub.forge.token}\r\n`]) });
    const line = `connect Gitea --org ACME --url ${hub.forge.url}/ --token-file -`;
    expect(await run(line)).toMatchObject({ code: 0, stdout: expect.stringContaining('2 repos: app, lib') });
    expect(JSON.parse((await run(`${line} --json`)).stdout)).toMatchObject({
      host: { name: 'gitea' },
      repos: [{ full_name: 'acme/app' }, { full_name: 'acme/lib' }],
    });
    expect((await run('get connections')).stdout).toMatch(/ACME +gitea +ok +2/);
    expect(await run('remove connection --org acme')).toMatchObject({ code: 0 });
    hub.create('acme/later');
    await hub.reconcile();
    expect(await hub.names()).toEqual(['acme/app', 'acme/lib']);
  });
});

describe('a GitLab group', () => {
  const hub = useOrg(world, gitlab);

  it('has the projects of its subgroups', async () => {
    hub.create('acme/tools/lint');
    await hub.connect();
    expect(await world.ok('GET', '/api/v1/repos/acme/tools-lint')).toMatchObject({ path: 'acme/tools/lint' });
  });
});
