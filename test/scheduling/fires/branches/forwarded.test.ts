import { describe, expect, it } from 'vitest';
import { useWorld } from '../../../support/world.ts';
import { endRun } from '../../../tenants/hosts/builds-routes.ts';
import { forgejo, gitea } from '../../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../../tenants/hosts/gitlab-dialect.ts';
import { CI, useForge, workflow } from '../../../tenants/hosts/support.ts';
import { NOON, PATTERNS, THREE } from './support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const releases = (count) => Array.from({ length: count }, (_, index) => `release/${index + 1}`);

function useHost(dialect, { namesNoRun = false } = {}) {
  const hub = useForge(world, dialect);
  return Object.assign(hub, {
    create(branches) {
      hub.forge.namesNoRun = namesNoRun;
      const { after } = hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
      for (const branch of branches) hub.repo.refs.set(`refs/heads/${branch}`, after);
    },
    schedule: (fields) => world.addSchedule({ target: 'host', workflow: CI, branches: PATTERNS, ...fields }),
    runOf: (branch) => hub.forge.hostRuns.findLast((run) => run.branch === branch),
    async expectOwnBuilds(count) {
      const fires = await world.fires();
      expect(fires).toHaveLength(count);
      for (const { branch, link } of fires) expect(link.split('/').at(-1)).toBe(String(hub.runOf(branch).number));
    },
  });
}

describe.each([
  ['GitHub', github],
  ['Gitea 1.25', gitea, { namesNoRun: true }],
  ['Forgejo', forgejo],
  ['GitLab', gitlab],
])('on %s', (_, dialect, options) => {
  const hub = useHost(dialect, options);

  it('each branch is forwarded, follows its own build, and has its own overlap and skip_unchanged', async () => {
    hub.create([...THREE, 'releases', 'release/1/docs']);
    const { warnings } = await hub.schedule({ entry: '0,1 12 * * *', overlap: 'skip', skip_unchanged: true });
    expect(warnings).toEqual([]);
    await world.passTo('12:00:10');
    await hub.expectOwnBuilds(3);
    await hub.deliver(endRun(hub.forge, hub.runOf('main'), 'success'));
    await hub.deliver(endRun(hub.forge, hub.runOf('release/2'), 'failure'));
    await world.passTo('12:01:10');
    expect(await world.fires()).toMatchObject([
      { branch: 'main', run_status: 'success', late_ms: 0 },
      { branch: 'release/1', run_status: null, late_ms: 0 },
      { branch: 'release/2', run_status: 'failure', late_ms: 0 },
      { branch: 'main', outcome: 'skipped', reason: expect.stringContaining('nothing has changed') },
      { branch: 'release/1', outcome: 'skipped', reason: expect.stringContaining('overlap') },
      { branch: 'release/2', outcome: 'forwarded' },
    ]);
  });

  it('forwards that got no answer in the same second each find their own build', async () => {
    hub.create(THREE);
    await hub.schedule({ branches: THREE });
    await world.passTo('11:59:59');
    hub.forge.fault = 'mute';
    await world.passTo('12:00:10');
    hub.forge.fault = undefined;
    expect((await world.fires()).map(({ outcome }) => outcome)).toEqual(Array(3).fill('unknown'));
    await world.passTo('12:04:00');
    await hub.expectOwnBuilds(3);
    expect(hub.forge.builds).toHaveLength(3);
  });

  it('a listing costs one request in a repo with thousands of other branches', async () => {
    hub.create([...releases(2), ...Array.from({ length: 5001 }, (_, index) => `topic/${index}`)]);
    await hub.schedule();
    hub.forge.requests.length = 0;
    await world.passTo('12:00:00');
    expect(hub.forge.builds.map(({ branch }) => branch).sort()).toEqual(THREE);
    expect(hub.forge.requests.filter((request) => /refs|branches/.test(request))).toHaveLength(1);

    const tooMany = await world.ok('PATCH', NOON, { branches: ['main', '**'] });
    expect(tooMany.warnings).toEqual([expect.stringMatching(/the patterns were not matched: .*5000/)]);
    const none = await world.ok('PATCH', NOON, { branches: ['hotfix/*'] });
    expect(none.warnings).toEqual(['Each slot will fail: no branch matches hotfix/*']);
  });
});

describe('on Gitea 1.25', () => {
  const hub = useHost(gitea, { namesNoRun: true });

  it('more branches than a page of builds holds all find theirs', async () => {
    hub.create(releases(40));
    await hub.schedule();
    world.queues.refuse = ({ kind }) => kind === 'follow';
    await world.passTo('12:00:10');
    world.queues.refuse = () => false;
    await world.passTo('12:00:40');
    await hub.expectOwnBuilds(41);
  });

  it('so do they by webhook, for an account that may not list builds', async () => {
    hub.create(releases(24));
    await hub.schedule();
    hub.forge.intercept = ({ url }) => (url.includes('/runs?') ? Response.json({}, { status: 403 }) : undefined);
    await world.passTo('12:00:10');
    for (const run of hub.forge.hostRuns) await hub.deliver({ kind: 'build', repo: hub.repo, run });
    await world.passTo('12:00:40');
    await hub.expectOwnBuilds(25);
  });

  it('a save warns of another schedule that forwards one of its branches in the same second', async () => {
    hub.create(THREE);
    await hub.schedule({ name: 'one', branches: undefined, branch: 'release/1' });
    expect((await hub.schedule({ name: 'apart', branches: ['main'] })).warnings).toEqual([]);
    expect((await hub.schedule({ branches: ['release/*'] })).warnings).toEqual([
      expect.stringContaining('"one" also forwards ci.yml on release/1'),
    ]);
  });
});

describe('on GitHub', () => {
  const hub = useHost(github);

  it('a listing that meets the rate limit waits for it', async () => {
    hub.create(THREE);
    await hub.schedule();
    hub.forge.intercept = () => Response.json({}, { status: 429, headers: { 'retry-after': '20' } });
    await world.passTo('12:00:01');
    hub.forge.intercept = undefined;
    hub.forge.requests.length = 0;
    await world.passTo('12:00:19');
    expect(hub.forge.requests).toEqual([]);
    await world.passTo('12:00:25');
    await hub.expectOwnBuilds(3);
  });
});

describe('on GitLab', () => {
  const hub = useHost(gitlab);

  it('a pipeline schedule cannot have branches', async () => {
    hub.create(THREE);
    await hub.schedule();
    const { status, body } = await world.api('PATCH', NOON, { pipeline_schedule: 7 });
    expect([status, body.error]).toEqual([400, expect.stringContaining('cannot go with pipeline_schedule')]);
  });
});
