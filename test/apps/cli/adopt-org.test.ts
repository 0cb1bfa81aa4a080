import { beforeEach, describe, expect, it } from 'vitest';
import { at, useWorld } from '../../support/world.ts';
import { mergeProposal } from '../../tenants/hosts/adoption-routes.ts';
import { forgejo } from '../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { REPO, useForge } from '../../tenants/hosts/support.ts';
import { belfry } from './support.ts';

const NIGHTLY = '.github/workflows/nightly.yml';
const FILE = '.belfry/schedules.yml';
const TOKEN = 'the-persons-own-token';
const scheduled = (cron = '0 12 * * *') =>
  `\uFEFFon:\r\n  schedule:\r\n    - cron: '${cron}'\r\njobs:\r\n  a:\r\n    runs-on: linux\r\n    steps:\r\n      - run: make\r\n`;

function useOrg(dialect) {
  const world = useWorld();
  const hub = useForge(world, dialect);
  const org = {
    world,
    hub,
    async run(...flags) {
      const { type, url } = dialect.config(hub.forge);
      const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, GH_TOKEN: TOKEN, GITEA_TOKEN: TOKEN };
      const fetch = (address, init) => {
        expect(JSON.stringify([address, init])).not.toContain(TOKEN);
        return world.fetch(address, init);
      };
      const line = ['adopt', '--org', 'acme', '--type', type, '--url', url, ...flags];
      return belfry(line, { env, fetch, clock: world.clock });
    },
    repos: async (...flags) => JSON.parse((await org.run('--json', ...flags)).stdout).repos,
    async addRepo(name, { isConnected = true } = {}) {
      const repo = hub.forge.create(`acme/${name}`);
      hub.forge.push(repo, { [NIGHTLY]: scheduled() });
      if (isConnected) await world.ok('POST', '/api/v1/repos', { org: 'acme', name, host: 'forge' });
      return repo;
    },
    writes: () => hub.forge.requests.filter((request) => !request.startsWith('GET ')),
    filesOnMain: () => hub.repo.commits.get(hub.repo.refs.get('refs/heads/main')).files,
  };
  beforeEach(async () => {
    org.user = hub.forge.addUser({ login: 'dev', token: TOKEN });
    await world.ok('PATCH', REPO, { run_workflows: false });
    await hub.push({ [NIGHTLY]: scheduled() });
  });
  return org;
}

describe.each([
  ['GitHub', github],
  ['Forgejo', forgejo],
])('on %s', (_name, dialect) => {
  const { world, hub, ...org } = useOrg(dialect);

  it('one merge switches a repo over, and another switches it back', async () => {
    expect(await org.repos()).toMatchObject([
      {
        repo: 'acme/app',
        status: 'opened',
        pull_request: `${hub.forge.url}/acme/app/pull/1`,
        adopted: [{ workflow: NIGHTLY, schedules: ['nightly'] }],
      },
    ]);
    const [{ branch, body }] = hub.repo.proposals;
    expect(hub.repo.commits.get(hub.repo.refs.get(`refs/heads/${branch}`)).parent).toBe(
      hub.repo.refs.get('refs/heads/main'),
    );
    expect(body).toContain(`\`${NIGHTLY}\`: \`0 12 * * *\` in \`UTC\``);
    expect(await org.repos()).toMatchObject([{ status: 'open', pull_request: `${hub.forge.url}/acme/app/pull/1` }]);

    await hub.deliver(mergeProposal(hub.forge, hub.repo));
    await world.passTo(at('12:00:10'));
    expect(hub.forge.builds).toHaveLength(1);
    expect(await org.repos()).toMatchObject([{ status: 'unchanged' }]);

    expect(await org.repos('--undo')).toMatchObject([{ status: 'opened' }]);
    await hub.deliver(mergeProposal(hub.forge, hub.repo));
    expect(org.filesOnMain()).toEqual({ [NIGHTLY]: scheduled() });
    expect(await world.ok('GET', '/api/v1/schedules/acme/app')).toEqual([]);
  });

  it('a failure stops no other repo, and a repeat uses the branch that it left', async () => {
    const other = await org.addRepo('web');
    hub.forge.intercept = ({ method, url }) =>
      method === 'POST' && url.endsWith('/acme/app/pulls') ? new Response('', { status: 502 }) : undefined;
    const first = await org.run();
    expect(first.code).toBe(1);
    expect(first.stdout).toMatch(/^acme\/app: failed: .*502\nacme\/web: opened: /);

    hub.forge.intercept = undefined;
    expect(await org.repos()).toMatchObject([{ status: 'opened' }, { status: 'open' }]);
    expect([hub.repo, other].map(({ refs, proposals }) => [refs.size, proposals.length])).toEqual([
      [2, 1],
      [2, 1],
    ]);
  });
});

describe('on any host', () => {
  const state = useOrg(github);
  const { world, hub, ...org } = state;

  it('a dry run shows the diff and writes nothing', async () => {
    const { code, stdout } = await org.run('--dry-run');
    expect(code).toBe(0);
    expect(stdout).toContain(`+++ b/${FILE}`);
    expect(stdout).toContain('1 repo: 1 would change.');
    expect(org.writes()).toEqual([]);
  });

  it('refuses each repo whose schedules Belfry would not fire', async () => {
    world.configure({ BELFRY_ALLOWLIST: 'acme/app,acme/full,acme/inactive,acme/pinned' });
    await org.addRepo('barred');
    await org.addRepo('full');
    await world.ok('PATCH', '/api/v1/repos/acme/full', { schedule_limit: 1 });
    await org.addRepo('inactive');
    await world.ok('PATCH', '/api/v1/repos/acme/inactive', { active: false });
    hub.forge.push(await org.addRepo('pinned'), {}, { ref: 'refs/heads/old' });
    await world.ok('PATCH', '/api/v1/repos/acme/pinned', { branch: 'old' });
    await org.addRepo('stranger', { isConnected: false });

    const repos = await org.repos();
    expect(repos.map(({ repo, status, reason }) => `${repo} ${status} ${reason}`)).toEqual([
      'acme/app opened ',
      'acme/barred refused the repo is not on the allowlist',
      'acme/full refused the repo would have 2 schedules, and its limit is 1',
      'acme/inactive refused the repo is inactive',
      'acme/pinned refused Belfry reads the branch old, but the default is main',
      expect.stringMatching(/^acme\/stranger refused the repo is not connected/),
    ]);
    expect(org.writes().filter((request) => !request.includes('/acme/app/'))).toEqual([]);
  });

  it('leaves on the host a workflow that fires too often, or whose name is taken', async () => {
    world.configure({ BELFRY_WORKFLOW_MIN_INTERVAL: '1h' });
    await world.addSchedule({ name: 'taken' });
    await hub.push({
      '.github/workflows/often.yml': scheduled('*/5 * * * *'),
      '.github/workflows/taken.yml': scheduled(),
    });
    const [{ adopted, left }] = await org.repos();
    expect(adopted).toMatchObject([{ workflow: NIGHTLY }]);
    expect(left.map(({ reason }) => reason)).toEqual([
      expect.stringContaining('the minimum interval is 1h'),
      expect.stringContaining('already has a schedule named "taken"'),
    ]);
    expect(hub.repo.proposals[0].body).toMatch(/### What stays on the host's cron\n\n- `\S+often.yml`/);
  });

  it('leaves a workflow that the host has disabled', async () => {
    const workflows = [{ path: NIGHTLY, state: 'disabled_manually' }];
    hub.forge.intercept = ({ url }) =>
      url.includes('/actions/workflows?') ? Response.json({ total_count: 1, workflows }) : undefined;
    expect(await org.repos()).toMatchObject([
      { status: 'unchanged', left: [{ reason: expect.stringContaining('disabled on the host') }] },
    ]);
    expect(org.writes()).toEqual([]);
  });

  it("reads the repo's own actions, which may test the event", async () => {
    await hub.push({
      [NIGHTLY]: scheduled().replace('run: make', 'uses: ./tools/build'),
      'tools/build/action.yml': `runs:\n  using: composite\n  steps:\n    - if: github.event_name == 'schedule'\n      run: make\n`,
    });
    expect(await org.repos()).toMatchObject([
      { status: 'unchanged', left: [{ reason: expect.stringContaining('tools/build/action.yml') }] },
    ]);
  });

  it('refuses a repo that takes no pull requests, unless it has nothing to change', async () => {
    hub.forge.intercept = ({ url }) => (url.includes('/pulls?') ? Response.json({}, { status: 404 }) : undefined);
    expect(await org.repos()).toMatchObject([{ status: 'refused' }]);
    expect(await org.repos('--undo')).toMatchObject([{ status: 'unchanged' }]);
    expect(org.writes()).toEqual([]);
  });

  it('waits out a rate limit', async () => {
    const until = world.time + 45_000;
    const limited = () =>
      Response.json({ message: 'secondary rate limit' }, { status: 403, headers: { 'retry-after': '45' } });
    hub.forge.intercept = ({ method }) => (method === 'POST' && world.time < until ? limited() : undefined);
    expect(await org.run()).toMatchObject({ code: 0, stderr: expect.stringContaining('Waiting 45s') });
    expect(hub.repo.proposals).toHaveLength(1);
  });

  it("an undo closes an unmerged adoption, but not a fork's branch of that name", async () => {
    hub.repo.proposals = [{ number: 1, title: 'Mine', branch: 'belfry-adopt-0', state: 'open', fromFork: true }];
    await org.run();
    expect(await org.repos('--undo')).toMatchObject([{ status: 'closed' }]);
    expect(hub.repo.proposals.map(({ state }) => state)).toEqual(['open', 'closed']);
  });

  it('says which right the token lacks', async () => {
    state.user.mayNotWriteWorkflows = true;
    expect((await org.run()).stdout).toContain(
      "failed: your token must be able to write the repo's contents and workflows",
    );
  });
});
