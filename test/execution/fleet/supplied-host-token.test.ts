import { describe, expect, it } from 'vitest';
import { hostAddresses } from '../../../lib/tenants/hosts/addresses.ts';
import { useWorld } from '../../support/world.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { CI, REPO, useForge } from '../../tenants/hosts/support.ts';
import { belfryOnly, ownRunner, startWorkflow, workflowOf } from './host-token-support.ts';

const world = useWorld();
const SUPPLIED = 'supplied-for-this-repo';
const supply = (fields) => world.ok('PATCH', REPO, { host_token: 'write', supplied_token: SUPPLIED, ...fields });
const takeTask = async () => (await ownRunner(world)).fetch();

describe.each([
  ['GitHub', github, '/api/v3'],
  ['Gitea', gitea, '/api/v1'],
  ['GitLab', gitlab, '/api/v4'],
])('on %s', (_, dialect, api) => {
  const hub = useForge(world, dialect);

  it('a job gets the supplied token, which no reply, log or stored item shows', async () => {
    const repo = await supply({ supplied_token: ` ${SUPPLIED}\r\n` });
    expect(repo).toMatchObject({ host_token: 'write', has_supplied_token: true });
    await startWorkflow(world, hub);
    const task = await takeTask();
    expect(task.context).toMatchObject({ token: SUPPLIED, server_url: hub.forge.url, api_url: hub.forge.url + api });
    expect(task.secrets.GITHUB_TOKEN).toBe(SUPPLIED);
    expect(JSON.stringify(task.context)).not.toContain(hub.forge.token);
    expect(JSON.stringify([repo, world.logs, world.calls])).not.toContain(SUPPLIED);
  });
});

describe('a supplied token', () => {
  const hub = useForge(world, gitea);

  it.each([
    ['host_token is none', { host_token: 'none' }, undefined],
    ['it has been removed', { supplied_token: null }, expect.stringMatching(/the repo has no supplied token/)],
  ])('is not given if %s', async (_, change, warning) => {
    await supply();
    await world.ok('PATCH', REPO, change);
    await startWorkflow(world, hub);
    const { context } = await takeTask();
    expect(context).toMatchObject(belfryOnly(world));
    expect(context.belfry_token_warning).toEqual(warning);
  });

  it("never reaches a fork's run, even if the job asks for it", async () => {
    await supply({ fork_pull_requests: true });
    await hub.push({ [CI]: workflowOf() });
    await hub.deliver(hub.forge.openPull(hub.repo, { 'a.txt': 'a' }, { fromFork: true }));
    const { context, secrets } = await takeTask();
    expect(context).toMatchObject(belfryOnly(world));
    expect(JSON.stringify([context, secrets])).not.toContain(SUPPLIED);
    expect(await world.api('POST', '/api/actions/host-token', undefined, context.token)).toMatchObject({
      status: 409,
      body: { error: expect.stringMatching(/a fork's run never gets/) },
    });
  });

  it("cannot be Belfry's own credential", async () => {
    const reply = await world.api('PATCH', REPO, { host_token: 'read', supplied_token: `${hub.forge.token}\n` });
    expect(reply).toMatchObject({ status: 400, body: { error: expect.stringMatching(/Belfry's own credential/) } });
    expect(await world.ok('GET', REPO)).toMatchObject({ host_token: 'none', has_supplied_token: false });
  });

  it("fails the job if it has since become Belfry's own credential", async () => {
    await supply();
    const run = await startWorkflow(world, hub);
    await world.ok('PATCH', '/api/v1/hosts/forge', { token: SUPPLIED });
    expect(await takeTask()).toBeUndefined();
    expect((await world.run(run.id)).jobs).toMatchObject([
      { status: 'failure', reason: expect.stringMatching(/own credential/) },
    ]);
  });

  it('is masked as base64 in the log of a stock runner', async () => {
    await supply();
    const run = await startWorkflow(world, hub);
    const runner = await world.runner();
    await runner.finish(await runner.fetch(), 'success', { lines: [btoa(SUPPLIED)] });
    expect(await world.ok('GET', `/api/v1/runs/acme/app/${run.id}/jobs/build/log`)).toMatch(/^\*\*\*=*\n$/);
  });
});

it.each([
  ['https://github.com', 'https://api.github.com', 'https://api.github.com/graphql'],
  ['https://acme.ghe.com', 'https://api.acme.ghe.com', 'https://api.acme.ghe.com/graphql'],
  ['https://git.example.com', 'https://git.example.com/api/v3', 'https://git.example.com/api/graphql'],
])('derives the addresses of %s', (url, api_url, graphql_url) => {
  expect(hostAddresses({ type: 'github', url })).toEqual({ server_url: url, api_url, graphql_url });
});
