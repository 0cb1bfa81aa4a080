import pMap from 'p-map';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { MINUTE, SECOND } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { useSeparateWorkers } from '../../support/separate-workers.ts';
import { at, useWorld } from '../../support/world.ts';
import { Forge } from './forge.ts';
import { githubApp } from './github-dialect.ts';
import { GitHubLimits } from './github-limits.ts';
import { CI, workflow } from './support.ts';

/** Just over a minute's dispatches. The full size is 1,000. */
const FORWARDS = Number(process.env.SCALE_FORWARDS ?? 190);
const IN_REPO = 10;
const NOON = at('12:00:00');

const world = useWorld();
let forge;

beforeEach(async () => {
  forge = await new Forge(githubApp, world.clock).start();
  await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...githubApp.config(forge) });
});
afterEach(() => forge.stop());

/** Adds a repo with forwards that are due at noon. Each sends its own name, so that a doubled one shows. */
async function addForwards(path, count, fields = {}) {
  const [org, name] = path.split('/');
  forge.push(forge.create(path), { [CI]: workflow({ workflow_dispatch: { inputs: { name: {} } } }) });
  await world.ok('POST', '/api/v1/repos', { org, name, host: 'forge', run_workflows: false });
  for (const index of range(count)) {
    const inputs = { name: `${path}/${index}` };
    await world.addSchedule({ name: `s${index}`, target: 'host', workflow: CI, inputs, ...fields }, path);
  }
}

const dispatches = () => forge.requests.filter((request) => request.endsWith('/dispatches'));
const budgetCalls = () => world.calls.filter(({ input }) => input.Key?.pk.S === 'budgets');
const firstFire = async (path = 'acme/app') => (await world.fires('s0', path))[0];
const limited = (seconds) => new Response('', { status: 429, headers: { 'retry-after': String(seconds) } });

it(`starts each of ${FORWARDS} forwards once, as fast as GitHub allows`, { timeout: FORWARDS * SECOND }, async () => {
  const paths = range(FORWARDS / IN_REPO).map((index) => `acme/app${index}`);
  await pMap(paths, (path) => addForwards(path, IN_REPO), { concurrency: 4 });
  const limits = (forge.limits = new GitHubLimits(world.clock, { latency: 3 * SECOND }));
  useSeparateWorkers(world, Math.min(FORWARDS / 10, 20));

  await world.passTo(NOON + SECOND);
  const reasons = world.logs.filter(({ message }) => message === 'message waits').map(({ reason }) => reason);
  expect(reasons.at(-1)).toMatch(/^waiting for its turn at 2027-01-04T12:0.*rate limits of "forge"$/);
  const soonest = Math.floor((FORWARDS - 1) / 180) * MINUTE;
  await world.passTo(NOON + soonest * 1.06 + 8 * SECOND);

  const started = forge.builds.map(({ inputs }) => inputs.name);
  expect([started.length, new Set(started).size]).toEqual([FORWARDS, FORWARDS]);
  expect(world.published.filter(({ outcome }) => outcome && outcome !== 'forwarded')).toEqual([]);
  expect(limits.refused.length).toBeLessThan(limits.calls.length * 0.02);
  expect(budgetCalls().length).toBeLessThan(FORWARDS / 2);
  expect(world.metrics.MessagesFailed).toBeUndefined();
  if (process.env.SCALE_FORWARDS) {
    const last = limits.calls.findLast(({ endpoint }) => endpoint.endsWith('/dispatches')).time - NOON;
    const figures = { calls: limits.calls.length, refused: limits.refused.length, budgetWrites: budgetCalls().length };
    console.info({ ...figures, lastStartSeconds: last / SECOND });
  }
});

it('costs a lone forward no request', async () => {
  await addForwards('acme/app', 1);
  await world.passTo(NOON - SECOND);
  world.calls.length = 0;
  await world.passTo(NOON);
  const naming = world.calls.filter(({ input }) => JSON.stringify(input).includes('"budgets"'));
  expect(forge.builds).toHaveLength(1);
  expect(naming.map(({ input }) => JSON.stringify(input))).toEqual([expect.stringContaining('schedule#')]);
});

it('stops the other workers at a limit, but not those of another installation', async () => {
  await addForwards('acme/app', 1);
  await addForwards('acme/later', 1, { entry: '1 12 * * *' });
  await addForwards('other/app', 1, { entry: '1 12 * * *' });
  useSeparateWorkers(world, 3);
  forge.intercept = ({ url }) => (url.endsWith('/dispatches') && world.time === NOON ? limited(300) : undefined);
  await world.passTo('12:04:59');
  expect([dispatches().length, forge.builds.map(({ repo }) => repo)]).toEqual([2, ['other/app']]);
  const reason = expect.stringContaining('is rate-limiting Belfry until 2027-01-04T12:05:00');
  expect(await firstFire('acme/later')).toMatchObject({ outcome: 'pending', reason });
  await world.passTo('12:05:00');
  expect(forge.builds).toHaveLength(3);
});

it('does not give up a fire, however often it is throttled', async () => {
  await addForwards('acme/app', 1);
  forge.intercept = ({ url }) => (url.endsWith('/dispatches') && dispatches().length <= 25 ? limited(15) : undefined);
  await world.passTo('12:15:00');
  expect([dispatches().length, forge.builds.length, (await firstFire()).outcome]).toEqual([26, 1, 'forwarded']);
  expect(world.metrics.MessagesFailed).toBeUndefined();
});

it("keeps the last of the hour's requests for fires, and stops before it is refused", async () => {
  await addForwards('acme/app', 9);
  await addForwards('acme/later', 1, { entry: '20 12 * * *' });
  await addForwards('acme/last', 1, { entry: '21 12 * * *' });
  const limits = (forge.limits = new GitHubLimits(world.clock, { hourly: 10 }));
  // The App's own requests have a limit of their own, which is not under test.
  forge.intercept = (request) => (request.url.endsWith('/installation') ? Response.json({ id: 1 }) : undefined);
  await world.passTo('12:22:00');
  const endpoints = limits.calls.map(({ endpoint }) => endpoint.split('/').at(-1));
  expect([endpoints, limits.refused]).toEqual([Array(10).fill('dispatches'), []]);
  const reason = expect.stringContaining('until 2027-01-04T13:00:01');
  expect(await firstFire('acme/last')).toMatchObject({ outcome: 'pending', reason });
});
