import { expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';
import { githubApp } from '../../tenants/hosts/github-dialect.ts';
import { useOrg } from './support.ts';

/** Two pages are enough to show the cost of a page. `ORG_REPOS=1000` measures the figure that the guide gives. */
const REPOS = Number(process.env.ORG_REPOS ?? 101);

const world = useWorld();
const hub = useOrg(world, githubApp);

it('reconciles unchanged repos with one request for each hundred', { timeout: 10 * MINUTE }, async () => {
  for (let index = 2; index < REPOS; index++) hub.create(`acme/repo-${index}`);
  await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...githubApp.config(hub.forge) });
  expect(await hub.connect()).toMatchObject({ status: 'ok', repo_count: REPOS });
  // The first syncs of a large org wait for the next hour's requests.
  const firstSyncs = () => hub.forge.requests.filter((line) => line.includes('/contents/.belfry')).length;
  for (let hours = 0; hours < 3 && firstSyncs() < REPOS; hours++) await hub.sweep(hours === 0 ? MINUTE : HOUR);
  expect(firstSyncs()).toBeGreaterThanOrEqual(REPOS);

  hub.forge.requests.length = 0;
  for (let quarter = 0; quarter < 4; quarter++) {
    world.calls.length = 0;
    await hub.sweep(15 * MINUTE);
  }
  // Besides its pages, each listing finds the installation, gets a token and reads the record of deliveries.
  expect(hub.forge.requests).toHaveLength(4 * (Math.ceil(REPOS / 100) + 3));
});
