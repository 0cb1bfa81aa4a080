import { expect, it, vi } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';
import { gitea } from '../../tenants/hosts/gitea-dialect.ts';
import { CI, REPO, useForge, workflow } from '../../tenants/hosts/support.ts';

const world = useWorld();
const hub = useForge(world, gitea);
const nightly = (cron) => ({ [CI]: workflow({ schedule: [{ cron }] }) });
const entries = async () => (await world.ok('GET', '/api/v1/schedules/acme/app')).map(({ entry }) => entry);

/** Starts a push's sync and holds it after it has read the head. Returns a function that lets it finish. */
async function holdSync() {
  const [reached, gate] = [Promise.withResolvers(), Promise.withResolvers()];
  hub.forge.intercept = ({ url }) => {
    if (!url.includes('/contents/')) return undefined;
    hub.forge.intercept = undefined;
    reached.resolve();
    return gate.promise;
  };
  const syncing = hub.push(nightly('0 1 * * *'));
  await reached.promise;
  return () => {
    gate.resolve();
    return syncing;
  };
}

/** Answers once the request has found the lease taken. */
async function requestSync() {
  world.calls.length = 0;
  const reply = world.api('POST', `${REPO}/sync`);
  const asksForLease = ({ input }) => input.ConditionExpression?.includes('#syncLease');
  await vi.waitUntil(() => world.calls.filter(asksForLease).length > 1, { timeout: 10_000 });
  return { reply };
}

it('a requested sync waits for the one under way, and returns what it has read after it', async () => {
  const finish = await holdSync();
  hub.forge.push(hub.repo, nightly('0 2 * * *'));
  const { reply } = await requestSync();
  await finish();
  expect([(await reply).status, await entries()]).toEqual([200, ['0 2 * * *']]);
});

it('a requested sync that can wait no longer is queued', async () => {
  const finish = await holdSync();
  hub.forge.push(hub.repo, nightly('0 2 * * *'));
  const { reply } = await requestSync();
  world.time += 20_000;
  expect(await reply).toMatchObject({ status: 503, body: { error: expect.stringContaining('will follow') } });
  await finish();
  expect(await entries()).toEqual(['0 2 * * *']);
});

it('a requested sync ends when the repo is removed', async () => {
  const finish = await holdSync();
  const { reply } = await requestSync();
  await world.ok('DELETE', REPO);
  expect((await reply).status).toBe(404);
  await finish();
});

it('a push during a sync does not wait for the reconcile', async () => {
  const finish = await holdSync();
  await hub.push(nightly('0 2 * * *'));
  await finish();
  await world.pass(MINUTE, { tick: false });
  expect(await entries()).toEqual(['0 2 * * *']);
});
