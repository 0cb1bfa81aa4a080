import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { Forbidden } from '../../../lib/base/errors.ts';
import { HostTimeout, NoAnswer } from '../../../lib/platform/host.ts';
import { GiteaHost } from '../../../lib/tenants/hosts/gitea/host.ts';
import { GitHubHost } from '../../../lib/tenants/hosts/github/host.ts';
import { GitLabHost } from '../../../lib/tenants/hosts/gitlab/host.ts';
import { Forge } from './forge.ts';
import { gitea } from './gitea-dialect.ts';
import { github, githubApp } from './github-dialect.ts';
import { gitlab } from './gitlab-dialect.ts';
import { CI } from './support.ts';

const START = Date.UTC(2027, 0, 1);
const ADDRESS = { org: 'acme', name: 'app', host: 'forge', path: 'acme/app', externalId: '100' };
const BUILD = { workflow: CI, branch: 'main', inputs: {} };

async function setUp(dialect, Adapter = GitHubHost) {
  const clock = { time: START, now: () => clock.time, sleepUntil: async (time) => void (clock.time = time) };
  const forge = await new Forge(dialect, clock).start();
  onTestFinished(() => forge.stop());
  const head = forge.push(forge.create('acme/app'), { [CI]: 'on: workflow_dispatch' }).after;
  const host = new Adapter(dialect.config(forge), clock);
  const forward = (build) => host.api.forward(ADDRESS, { ...BUILD, ...build });
  const waitAfterForward = async () => (await forward().catch((error) => error)).retryAfter;
  return { clock, forge, head, host, forward, waitAfterForward };
}

describe('a rate limit', () => {
  const inSeconds = (seconds) => String(START / SECOND + seconds);

  it.each([
    [403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': inSeconds(3300) }, 3301],
    [429, { 'x-ratelimit-remaining': '4700', 'x-ratelimit-reset': inSeconds(3300) }, 60],
    [429, { 'ratelimit-remaining': '12', 'ratelimit-reset': inSeconds(3300) }, 60],
    [429, { 'ratelimit-remaining': '0', 'ratelimit-reset': '20' }, 21],
    [403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': inSeconds(-5) }, 60],
    [403, { 'retry-after': '7', 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': inSeconds(3300) }, 7],
    [429, { 'retry-after': new Date(START + 90 * SECOND).toUTCString() }, 90],
    [429, { 'retry-after': '0' }, 1],
    [429, { 'retry-after': '-5' }, 60],
    [429, { 'retry-after': '9999999' }, 3660],
  ])('of %i with %j is waited out for %i s', async (status, headers, seconds) => {
    const { forge, waitAfterForward } = await setUp(github);
    forge.intercept = () => new Response('', { status, headers });
    expect(await waitAfterForward()).toBe(seconds * SECOND);
  });

  it('that names no time costs a minute, doubles for each try and not for each slot, and starts over', async () => {
    const { clock, forge, forward, waitAfterForward } = await setUp(github);
    forge.isThrottled = true;
    for (const minutes of [1, 2, 4, 8, 16, 16]) {
      expect(await Promise.all(range(3).map(waitAfterForward))).toEqual(Array(3).fill(minutes * MINUTE));
      clock.time += minutes * MINUTE;
    }
    forge.isThrottled = false;
    await forward();
    forge.isThrottled = true;
    expect([await waitAfterForward(), forge.builds.length]).toEqual([MINUTE, 1]);
  });

  it("is what GitLab's 400 about too many pipelines is, unlike its other ones", async () => {
    const { clock, forge, forward, waitAfterForward } = await setUp(gitlab, GitLabHost);
    forge.pipelinesPerMinute = 1;
    await forward();
    expect(await waitAfterForward()).toBe(MINUTE);
    await expect(forward({ branch: 'gone' })).rejects.toMatchObject({ name: 'InvalidInput' });
    clock.time += MINUTE;
    await forward();
    expect(forge.builds).toHaveLength(2);
  });
});

describe.each([401, 403, 404])('an installation token that gets %i for its first seconds', (status) => {
  it.each([
    ['forwards one build', async ({ forward, forge }) => [await forward(), forge.builds.length][1], 1],
    ['describes', async ({ host }) => (await host.describe(ADDRESS)).path, 'acme/app'],
    ['lists', async ({ host, head }) => (await host.listFiles(ADDRESS, head, '.github/workflows')).length, 1],
    [
      'downloads',
      async ({ host, head }) => (await Array.fromAsync(await host.api.archive(ADDRESS, head))).length > 0,
      true,
    ],
  ])('is kept, and %s', async (_, act, expected) => {
    const scene = await setUp(githubApp);
    scene.forge.tokenLag = { status, time: 5 * SECOND };
    expect([await act(scene), scene.forge.grants.size]).toEqual([expected, 1]);
  });
});

describe('an installation token', () => {
  it('that starts to work just after a 404 does not make a branch look missing', async () => {
    const { forge, host, head } = await setUp(githubApp);
    const refusals = [Response.json({ message: 'Not Found' }, { status: 404 })];
    forge.intercept = ({ url }) => (url.includes('/git/ref/') ? refusals.pop() : undefined);
    expect(await host.resolve(ADDRESS, 'refs/heads/main')).toBe(head);
  });

  it.each([0, MINUTE])('that ends after %i ms is replaced', async (age) => {
    const { clock, forge, host, forward } = await setUp(githubApp);
    await host.describe(ADDRESS);
    clock.time += age;
    forge.grants.clear();
    await forward();
    expect(forge.builds).toHaveLength(1);
  });

  it.each([401, 403])('that never stops getting %i is reported in time for the worker', async (status) => {
    const { clock, forge, forward } = await setUp(githubApp);
    forge.tokenLag = { status, time: Infinity };
    await expect(forward()).rejects.toThrow(Forbidden);
    expect(clock.time - START).toBeLessThanOrEqual(12 * SECOND);
  });
});

it('GitHub is asked for one version of its API, with every credential', async () => {
  const { forge, forward } = await setUp(githubApp);
  const versions = [];
  forge.intercept = ({ headers }) => void versions.push(headers.get('x-github-api-version'));
  await forward();
  expect(versions).toEqual(Array(3).fill('2022-11-28'));
});

describe.each([
  ['GitLab', gitlab, GitLabHost],
  ['Gitea', gitea, GiteaHost],
])('a forward to %s', (_, dialect, Adapter) => {
  it('has 45 seconds, while a read has 10', async () => {
    const { host, forward } = await setUp(dialect, Adapter);
    const timeout = vi.spyOn(AbortSignal, 'timeout');
    onTestFinished(() => timeout.mockRestore());
    await forward();
    await host.describe(ADDRESS);
    expect(timeout.mock.calls).toEqual([[45 * SECOND], [10 * SECOND]]);
  });

  it("is in doubt once its caller's time is up", async () => {
    const { forge, forward } = await setUp(dialect, Adapter);
    forge.intercept = () => new Promise(() => {});
    const error = await forward({ timeout: 20 }).catch((error) => error);
    expect([error.constructor, error.cause.constructor]).toEqual([NoAnswer, HostTimeout]);
  });

  it('is not sent again to where a 303 points', async () => {
    const { forge, forward } = await setUp(dialect, Adapter);
    forge.intercept = ({ url }) => new Response(null, { status: 303, headers: { location: url } });
    await expect(forward()).rejects.toThrow(NoAnswer);
    expect(forge.requests).toHaveLength(1);
  });
});
