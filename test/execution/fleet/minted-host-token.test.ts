import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { sleep } from '../../../lib/base/sleep.ts';
import { startRunner } from '../../../lib/apps/runner/runner.ts';
import { hostTokenOf, jobTokenOf } from '../../../lib/formats/protocol/task-tokens.ts';
import { useWorld } from '../../support/world.ts';
import { githubApp } from '../../tenants/hosts/github-dialect.ts';
import { APP_SLUG } from '../../tenants/hosts/job-token-routes.ts';
import { CI, REPO, useForge } from '../../tenants/hosts/support.ts';
import { listen, tempFolder } from '../checkout/support.ts';
import { belfryOnly, BUILD, ownRunner, startWorkflow, workflowOf } from './host-token-support.ts';

const world = useWorld({ BELFRY_QUEUE_TIMEOUT: '20m' });
const hub = useForge(world, githubApp);

const ALLOWED = { contents: 'write', issues: 'write', pull_requests: 'write', actions: 'read' };
const READING = { contents: 'read', issues: 'read', pull_requests: 'read', actions: 'read' };

beforeEach(async () => {
  // A job may never have the last two.
  hub.forge.appPermissions = { ...ALLOWED, metadata: 'read', workflows: 'write', administration: 'write' };
  await setLevel('write');
  world.time += MINUTE;
});

const setLevel = (level) => world.ok('PATCH', REPO, { host_token: level });
const grantOf = (task) => hub.forge.grants.get(task.context.token);
const mintRequests = () => hub.forge.requests.filter((request) => request.endsWith('/access_tokens'));
const jobsTokens = () => [...hub.forge.grants.values()].filter(({ repos }) => repos);

async function takeJob(fields, files) {
  const run = await startWorkflow(world, hub, fields, files);
  const runner = await ownRunner(world);
  return { run, runner, task: await runner.fetch('first') };
}

it("gives a job a token for its own repo, with the host's addresses", async () => {
  const { run, runner, task } = await takeJob();
  const { url } = hub.forge;
  const { token } = task.context;
  expect(task.context).toMatchObject({
    server_url: url,
    api_url: `${url}/api/v3`,
    graphql_url: `${url}/api/graphql`,
    belfry_run_url: `${world.url}/acme/app/runs/${run.id}`,
  });
  expect(task.secrets).toEqual({ GITHUB_TOKEN: token, GITEA_TOKEN: token });
  expect(hostTokenOf(task.context)).toBe(token);
  expect(grantOf(task).repos).toEqual([hub.repo]);

  const checkout = (as) => world.api('GET', '/api/actions/checkout', undefined, as);
  expect((await checkout(jobTokenOf(task.context))).status).toBe(200);
  expect((await checkout(token)).status).toBe(401);
  expect((await runner.fetch('first')).context.token, 'a repeated fetch').toBe(token);
  expect(JSON.stringify([world.calls, world.logs])).not.toContain(token);
});

it('keeps the job token and the addresses of Belfry if host_token is none', async () => {
  await setLevel('none');
  const { run, task } = await takeJob({ permissions: 'write-all' });
  expect(task.context).toMatchObject(belfryOnly(world));
  expect([hostTokenOf(task.context), jobsTokens(), (await world.run(run.id)).warnings]).toEqual([undefined, [], []]);
});

it('does the same for a runner that would send the host token to Belfry, and says so', async () => {
  const run = await startWorkflow(world, hub);
  const task = await (await ownRunner(world, [])).fetch();
  expect(task.context).toMatchObject(belfryOnly(world));
  expect(jobsTokens()).toEqual([]);
  expect((await world.run(run.id)).warnings).toEqual([expect.stringMatching(/^build: .* runner is too old/)]);
});

it("names the repo as its host does, since Belfry's name may be a stranger's there", async () => {
  const other = hub.forge.create('acme/real');
  hub.forge.push(other, { [CI]: workflowOf() });
  const alias = { org: 'team', name: 'alias', host: 'forge', path: 'acme/real', host_token: 'read' };
  await world.ok('POST', '/api/v1/repos', alias);
  await world.startRun({ workflow: CI }, 'team/alias');
  await world.settle();
  expect((await (await ownRunner(world)).fetch()).context).toMatchObject({
    repository: 'acme/real',
    repository_owner: 'acme',
    job_workflow_repository: 'acme/real',
    belfry_run_url: expect.stringContaining('/team/alias/runs/'),
  });
});

describe('permissions', () => {
  const withOwn = (permissions) => ({ build: { ...BUILD, permissions } });

  it.each([
    ['none declared', 'write', {}, ALLOWED],
    ['none declared', 'read', {}, READING],
    ['write-all', 'write', { permissions: 'write-all' }, ALLOWED],
    ['read-all', 'write', { permissions: 'read-all' }, READING],
    ['{}', 'write', { permissions: {} }, {}],
    ['a list', 'write', { permissions: { 'pull-requests': 'write', issues: 'none' } }, { pull_requests: 'write' }],
    ["the job's own", 'write', { permissions: 'read-all', jobs: withOwn({ issues: 'write' }) }, { issues: 'write' }],
    ["the job's {}", 'write', { permissions: 'write-all', jobs: withOwn({}) }, {}],
  ])('%s, with host_token %s', async (_, level, fields, expected) => {
    await setLevel(level);
    const { run, task } = await takeJob(fields);
    expect(grantOf(task).permissions).toEqual({ ...expected, metadata: 'read' });
    expect((await world.run(run.id)).warnings).toEqual([]);
  });

  it.each([
    ['read', { contents: 'write' }, { contents: 'read' }, /lacks "contents: write": the repo's host_token is read/],
    [
      'write',
      { actions: 'write', pages: 'read' },
      { actions: 'read' },
      /"actions: write, pages: read": the GitHub App/,
    ],
    ['write', { 'id-token': 'write' }, {}, /lacks "id-token": only GitHub's own runs/],
  ])('with host_token %s, %j is narrowed and reported', async (level, permissions, expected, warning) => {
    await setLevel(level);
    const { run, task } = await takeJob({ permissions });
    expect(grantOf(task).permissions).toEqual({ ...expected, metadata: 'read' });
    expect(task.context.belfry_token_warning).toMatch(warning);
    expect((await world.run(run.id)).warnings).toEqual([expect.stringMatching(warning)]);
  });

  it.each([
    [{ contents: 'read', issues: 'write' }, 'write-all', { contents: 'read', issues: 'write' }],
    [{ issues: 'write' }, undefined, { issues: 'write' }],
    [{}, { issues: 'write' }, {}],
    [undefined, { issues: 'read' }, { issues: 'read' }],
  ])('a caller with %j bounds a workflow two calls down with %j', async (callers, own, expected) => {
    const calling = (file, permissions) => ({ jobs: { call: { uses: `./.github/workflows/${file}`, permissions } } });
    const { task } = await takeJob(calling('middle.yml', callers), {
      '.github/workflows/middle.yml': workflowOf(calling('inner.yml')),
      '.github/workflows/inner.yml': workflowOf({ permissions: own }),
    });
    expect(grantOf(task).permissions).toEqual({ ...expected, metadata: 'read' });
  });

  it('asks once more when the installation has just lost one', async () => {
    const { runner } = await takeJob();
    await startWorkflow(world, hub, { permissions: { issues: 'write' } });
    delete hub.forge.appPermissions.issues;
    hub.forge.requests.length = 0;
    const task = await runner.fetch();
    expect([grantOf(task).permissions, mintRequests().length]).toEqual([{ metadata: 'read' }, 2]);
  });

  it('notices within a minute that the installation has gained one', async () => {
    const { runner } = await takeJob();
    hub.forge.appPermissions.pages = 'write';
    world.time += MINUTE;
    await startWorkflow(world, hub, { permissions: { pages: 'write' } });
    expect(grantOf(await runner.fetch()).permissions).toEqual({ pages: 'write', metadata: 'read' });
  });

  it("lets a fork's run read at most", async () => {
    await world.ok('PATCH', REPO, { fork_pull_requests: true });
    await hub.push({ [CI]: workflowOf() });
    const changes = { [CI]: workflowOf({ permissions: 'write-all' }) };
    await hub.deliver(hub.forge.openPull(hub.repo, changes, { fromFork: true }));
    const task = await (await ownRunner(world)).fetch();
    expect(grantOf(task).permissions).toEqual({ ...READING, metadata: 'read' });
  });
});

it.each([
  ['succeeds', ({ runner, task }) => runner.finish(task)],
  ['fails', ({ runner, task }) => runner.finish(task, 'failure')],
  ['is cancelled', ({ run }) => world.ok('POST', `/api/v1/runs/acme/app/${run.id}/cancel`, {})],
  ['is never acknowledged', () => world.pass(3 * MINUTE)],
  ['loses its runner', ({ runner, task }) => runner.report(task).then(() => world.pass(20 * MINUTE))],
  ['has its repo removed', () => world.ok('DELETE', REPO)],
])('revokes the token of a job that %s', async (_, end) => {
  const taken = await takeJob();
  expect(jobsTokens()).toHaveLength(1);
  await end(taken);
  await world.settle();
  expect(jobsTokens()).toEqual([]);
});

describe('a host that cannot mint', () => {
  async function pollFor(runner, minutes) {
    for (let minute = 0; minute < minutes; minute++) {
      expect(await runner.fetch()).toBeUndefined();
      await world.pass(MINUTE);
    }
  }

  it.each(['down', 'rate-limited'])('makes the job wait while it is %s', async (fault) => {
    const run = await startWorkflow(world, hub);
    const runner = await ownRunner(world);
    hub.forge.fault = fault;
    await pollFor(runner, 14);
    const waiting = { status: 'queued', reason: expect.stringMatching(/^waiting for its host token: /) };
    expect((await world.run(run.id)).jobs).toMatchObject([waiting]);
    hub.forge.fault = undefined;
    await world.pass(2 * MINUTE);
    expect(grantOf(await runner.fetch())).toBeDefined();
    expect((await world.run(run.id)).jobs).toMatchObject([{ status: 'running', reason: '' }]);
  });

  it('fails the job at the queue timeout', async () => {
    const run = await startWorkflow(world, hub);
    hub.forge.fault = 'down';
    await pollFor(await ownRunner(world), 23);
    const failed = { status: 'failure', reason: expect.stringMatching(/^its host minted no token for it in 2/) };
    expect((await world.run(run.id)).jobs).toMatchObject([failed]);
  });

  it('fails the job at once if the App has lost the repo', async () => {
    const run = await startWorkflow(world, hub);
    hub.repo.hidden = true;
    await pollFor(await ownRunner(world), 1);
    const failed = { status: 'failure', reason: expect.stringMatching(/the App is not installed on it/) };
    expect((await world.run(run.id)).jobs).toMatchObject([failed]);
  });
});

it("starts no run for a push that a job's token has made, but does for another bot's", async () => {
  const pushAs = (sender) =>
    hub.deliver({ ...hub.forge.push(hub.repo, { [CI]: workflowOf({ on: 'push' }), sender }), sender });
  await pushAs(`${APP_SLUG}[bot]`);
  expect(await world.runs()).toEqual([]);
  await pushAs('renovate[bot]');
  expect(await world.runs()).toHaveLength(1);
});

it("masks the token's base64 in the log of a stock runner", async () => {
  const run = await startWorkflow(world, hub);
  const runner = await world.runner();
  const task = await runner.fetch();
  await runner.finish(task, 'success', { lines: [`Basic ${btoa(hostTokenOf(task.context))}`] });
  expect(await world.ok('GET', `/api/v1/runs/acme/app/${run.id}/jobs/build/log`)).toMatch(/^Basic \*\*\*=*\n$/);
});

it("renews the token between the steps of a long job on Belfry's runner", async () => {
  await listen(world);
  const seen = [];
  hub.forge.intercept = ({ url, headers }) => {
    if (!url.endsWith('/slow')) return undefined;
    const tokens = headers.get('authorization').split(' ');
    seen.push({ tokens, areLive: tokens.every((token) => hub.forge.grants.get(token)?.expires > world.time) });
    world.time += 40 * MINUTE;
    return new Response('');
  };
  const call = 'fetch(process.env.GITHUB_API_URL + "/slow", { headers: { authorization: process.argv[1] } })';
  const step = {
    run: `node -e '${call}' "$GH_TOKEN \${{ github.token }} \${{ secrets.GITHUB_TOKEN }}"; echo "$GH_TOKEN $BELFRY_RUN_URL"`,
  };
  const steps = [{ uses: 'actions/checkout@v4', if: false }, step, { ...step }, { ...step }];
  const run = await startWorkflow(world, hub, {
    env: { GH_TOKEN: '${{ github.token }}' },
    jobs: { build: { ...BUILD, steps } },
  });
  const runner = await startRunner({
    url: world.url,
    registrationToken: (await world.ok('POST', '/api/v1/runners/registrations', {})).token,
    name: 'box',
    labels: ['linux'],
    dir: tempFolder(),
    once: true,
    clock: { now: () => world.time, sleepUntil: (time, signal) => sleep(time - world.time, signal) },
  });
  onTestFinished(() => runner.stop());
  await runner.done;

  const log = await world.ok('GET', `/api/v1/runs/acme/app/${run.id}/jobs/build/log`);
  expect(
    log.split('\n').filter((line) => line === `*** ${world.url}/acme/app/runs/${run.id}`),
    log,
  ).toHaveLength(3);
  expect(seen.map(({ areLive }) => areLive)).toEqual([true, true, true]);
  expect(new Set(seen.flatMap(({ tokens }) => tokens)).size).toBe(3);
  await vi.waitFor(() => expect(jobsTokens().filter(({ expires }) => expires > world.time)).toEqual([]));
});
