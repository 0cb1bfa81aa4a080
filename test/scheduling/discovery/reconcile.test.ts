import { describe, expect, it } from 'vitest';
import { HOUR } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { gitlab } from '../../tenants/hosts/gitlab-dialect.ts';
import { useOrg } from './support.ts';

const world = useWorld();
const FILE = '.belfry/schedules.yml';
const nightly = (entry) => ({
  [FILE]: `schedules:\n  nightly:\n    entry: '${entry}'\n    target: host\n    workflow: .github/workflows/ci.yml\n`,
  '.github/workflows/ci.yml': 'on: workflow_dispatch\njobs:\n  a:\n    runs-on: linux\n    steps:\n      - run: make\n',
});
const schedules = () => world.ok('GET', '/api/v1/schedules/acme/app');
const repoRequests = ({ forge }) => forge.requests.filter((line) => !/\/(orgs|groups)\//.test(line));

describe.each(Object.entries({ github, gitea, gitlab }))('on %s, reconciling', (_, dialect) => {
  const hub = useOrg(world, dialect);

  it('repairs a lost webhook, and reads no repo that has not changed', async () => {
    hub.forge.create('acme/empty');
    await hub.connect();
    await hub.sweep();
    hub.forge.push(hub.app, nightly('0 3 * * *'));
    await hub.reconcile();
    expect(await schedules()).toMatchObject([{ entry: '0 3 * * *' }]);

    // GitLab's listing cannot vouch for a project until an hour after its last activity.
    await hub.sweep(HOUR);
    await hub.reconcile();
    hub.forge.requests.length = 0;
    await hub.reconcile();
    expect([hub.forge.requests.length, repoRequests(hub)]).toEqual([1, []]);

    hub.forge.push(hub.app, nightly('0 4 * * *'));
    await hub.reconcile();
    expect(await schedules()).toMatchObject([{ entry: '0 4 * * *' }]);
    expect(repoRequests(hub).filter((line) => !new RegExp(`/(${hub.app.id}|acme/app)\\b`).test(line))).toEqual([]);
  });
});

describe('a listing', () => {
  const hub = useOrg(world, github);
  const state = async (name = 'app') => (await world.ok('GET', `/api/v1/repos/acme/${name}`)).state;
  const connect = async () => {
    hub.forge.push(hub.app, nightly('0 3 * * *'));
    await hub.connect();
    await hub.sweep();
  };

  it('costs a repo nothing by leaving it out, and follows it as it goes, returns and is renamed', async () => {
    await connect();
    const [{ id }] = await schedules();
    hub.app.unlisted = true;
    await hub.reconcile();
    expect(await state()).toBe('ok');
    hub.app.hidden = true;
    await hub.reconcile();
    expect([await state(), await schedules()]).toMatchObject(['gone', [{ id }]]);
    Object.assign(hub.app, { hidden: false, unlisted: false });
    hub.forge.rename(hub.lib, 'acme/library');
    await hub.reconcile();
    expect([await state(), await state('library'), await schedules()]).toMatchObject(['ok', 'ok', [{ id }]]);
    hub.app.hidden = true;
    await hub.reconcile();
    expect(await state()).toBe('gone');
  });

  it("bounds the gap of a merge, however old the merged commit and the repo's last sync are", async () => {
    await hub.connect();
    await hub.sweep();
    const committedAt = world.time;
    for (let hour = 0; hour < 4; hour++) await hub.sweep(HOUR);
    const now = world.time;
    world.time = committedAt + 1;
    const push = hub.forge.push(hub.app, nightly('30 13 * * *'));
    world.time = now;
    await hub.deliver(push);
    await hub.sweep();
    expect(await world.fires('nightly')).toEqual([]);
  });

  it('has a repo synced once, however many sweeps pass while the sync waits', async () => {
    await hub.connect();
    for (let sweep = 0; sweep < 2; sweep++) {
      await world.tick();
      await world.deliver('worker', world.queues.receive('builds', 10));
    }
    hub.forge.requests.length = 0;
    for (let message = 0; message < 4; message++) await world.deliver('eventWorker', world.queues.receive('events', 1));
    expect(hub.forge.requests.filter((line) => line.includes('/git/ref/'))).toHaveLength(2);
  });

  it.each([
    [403, 'failed', '0 4 * * *'],
    [502, 'ok', '0 3 * * *'],
  ])(
    'that is answered with %i leaves the repos to their own syncs only if that would last',
    async (code, status, entry) => {
      await connect();
      hub.forge.intercept = ({ url }) => (url.includes('/orgs/') ? Response.json({}, { status: code }) : undefined);
      hub.forge.push(hub.app, nightly('0 4 * * *'));
      await hub.reconcile();
      await hub.reconcile();
      expect(await hub.connection()).toMatchObject({ status, error: expect.stringContaining(String(code)) });
      expect(await schedules()).toMatchObject([{ entry }]);
      hub.forge.intercept = undefined;
      await hub.reconcile();
      expect([await hub.connection(), await schedules()]).toMatchObject([{ error: '' }, [{ entry: '0 4 * * *' }]]);
    },
  );
});
