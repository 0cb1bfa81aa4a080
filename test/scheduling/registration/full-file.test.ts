/** A schedules file that combines forwarding, branches, exceptions, retries and an expected success. */
import { beforeEach, expect, it } from 'vitest';
import { at, useWorld } from '../../support/world.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { useForge, workflow } from '../../tenants/hosts/support.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '7d' });
const hub = useForge(world, github);
const NIGHTLY = '/api/v1/schedules/acme/app/nightly';

const FILE = `schedules:
  nightly:
    entry: '30 2 * * MON-FRI'
    timezone: Europe/Berlin
    workflow: .github/workflows/nightly.yml
    target: host
    branches: [main, 'release/*']
    except: [2027-05-01, 2027-12-20..2028-01-03, holidays]
    retries: 2
    retry_delay: 10m
    expect_success_within: 4d
`;

beforeEach(async () => {
  await world.ok('POST', '/api/v1/calendars/acme', { name: 'holidays', events: [{ from: '2027-01-05' }] });
  await hub.push({ '.belfry/schedules.yml': FILE, '.github/workflows/nightly.yml': workflow('workflow_dispatch') });
  for (const branch of ['release/1', 'topic']) hub.forge.push(hub.repo, {}, { ref: `refs/heads/${branch}` });
});

it('is synced by a push, skips a holiday, and then forwards each matching branch', async () => {
  expect((await world.ok('GET', '/api/v1/repos/acme/app')).problems).toEqual([]);
  expect(await world.ok('GET', NIGHTLY)).toMatchObject({
    source: 'file',
    retries: 2,
    retry_delay: 600,
    expect_success_within: 4 * 86_400,
    next_run: at('2027-01-06T01:30:00Z') / 1000,
  });
  for (const day of ['05', '06']) {
    world.time = at(`2027-01-${day}T01:28:00Z`);
    await world.passTo(`2027-01-${day}T01:30:05Z`);
  }
  const fires = (await world.fires('nightly')).map(({ outcome, branch }) => `${outcome} ${branch}`.trim());
  expect(fires.sort()).toEqual(['forwarded main', 'forwarded release/1', 'skipped']);
  expect(hub.forge.builds).toHaveLength(2);
});

it('takes a change to one item of a list from a push, and none through the API', async () => {
  await hub.push({ '.belfry/schedules.yml': FILE.replace('release/*', 'stable/*').replace('05-01', '05-02') });
  expect(await world.ok('GET', NIGHTLY)).toMatchObject({
    branches: ['main', 'stable/*'],
    except: ['2027-05-02', '2027-12-20..2028-01-03', 'holidays'],
  });
  for (const fields of [{ branches: ['main'] }, { except: [] }, { retries: 1 }, { alerts: [] }, { every: '14d' }]) {
    expect((await world.api('PATCH', NIGHTLY, fields)).status).toBe(409);
  }
});
