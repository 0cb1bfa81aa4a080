/** Two copies of one message at work on a fire together. */
import { expect, it, onTestFinished } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { Forge } from '../../tenants/hosts/forge.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';

const world = useWorld();

const REPO = '/api/v1/repos/acme/app';
const NOON = '/api/v1/schedules/acme/app/noon';
const outcomes = async () => (await world.fires()).map(({ outcome }) => outcome);
const startOne = async () => (await world.api('POST', '/api/v1/runs/acme/app', { workflow: WORKFLOW })).status;

const createsRun = ({ input }) => input.Item?.sk.S === 'run';
const writes =
  (attribute) =>
  ({ input }) =>
    input.UpdateExpression?.includes(`#${attribute}`);

/**
 * The first copy stops before the call that `stopsAt` matches. `meanwhile` happens, and the second copy does all its
 * work. Then the first goes on, until it dies before the call that `diesAt` matches.
 */
async function race({ stopsAt, meanwhile, diesAt }) {
  world.time = at('12:00:00');
  const records = world.queues.receive('builds', 1);
  const [stopped, overtaken] = [Promise.withResolvers(), Promise.withResolvers()];
  world.intercept = async (call, proceed) => {
    if (!stopsAt(call)) return proceed();
    world.intercept = (_, proceed) => proceed();
    stopped.resolve();
    await overtaken.promise;
    return world.intercept(call, proceed);
  };
  const first = world.deliver('worker', records);
  await stopped.promise;
  await meanwhile?.();
  await world.deliver('worker', records);
  const trap = world.crashOnce(diesAt);
  overtaken.resolve();
  await first;
  expect(trap.sprung).toBe(true);
}

const pause = () => world.ok('PATCH', NOON, { active: false });
const endsFire = ({ input }) => input.ExpressionAttributeValues?.[':set_outcome'] !== undefined;

it('a run that is made after its twin skipped keeps its reservation, and gets its fire', async () => {
  await world.addRepo();
  await world.ok('PATCH', REPO, { build_limit: 1 });
  await world.addSchedule();
  await race({ stopsAt: createsRun, meanwhile: pause, diesAt: endsFire });
  expect([await outcomes(), await startOne()]).toEqual([['skipped'], 409]);

  await world.pass(6 * MINUTE);
  const [run] = await world.runs();
  expect(await world.fires()).toMatchObject([{ outcome: 'started', reason: '', run_id: run.id }]);
  expect([(await world.ok('GET', NOON)).run_count, await startOne()]).toEqual([1, 409]);
});

it('a reservation whose run was never created is released with its quota, and the fire is then left alone', async () => {
  await world.addRepo();
  await world.ok('PATCH', '/api/v1/orgs/acme', { monthly_limit: 5 });
  await world.addSchedule();
  await race({ stopsAt: createsRun, meanwhile: pause, diesAt: createsRun });
  await world.pass(6 * MINUTE);
  expect([await outcomes(), (await world.ok('GET', '/api/v1/orgs/acme')).runs_this_month]).toEqual([['skipped'], 0]);

  world.calls.length = 0;
  await world.pass(2 * MINUTE);
  expect(world.calls.filter(({ by }) => by === 'worker')).toEqual([]);
});

it('a forward that is accepted after its twin gave up on it ends as forwarded, and counts once', async () => {
  const forge = await new Forge(github, world.clock).start();
  onTestFinished(() => forge.stop());
  const workflow = '.github/workflows/ci.yml';
  forge.push(forge.create('acme/app'), { [workflow]: ONE_JOB });
  await world.ok('POST', '/api/v1/hosts', { name: 'forge', ...github.config(forge) });
  await world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'forge' });
  await world.addSchedule({ target: 'host', workflow });
  await race({ stopsAt: writes('accepted'), diesAt: endsFire });
  expect(await outcomes()).toEqual(['unknown']);

  await world.pass(6 * MINUTE);
  const { run_count } = await world.ok('GET', NOON);
  expect([await outcomes(), run_count, forge.builds.length]).toEqual([['forwarded'], 1, 1]);
});

it('a skip by the earlier copy does not end the fire of a later one that dies with its run made', async () => {
  await world.addRepo();
  await world.addSchedule();
  await world.ok('PATCH', REPO, { active: false });
  world.time = at('12:00:00');
  const records = world.queues.receive('builds', 1);
  world.intercept = async (call, proceed) => {
    if (call.input.ExpressionAttributeValues?.[':set_outcome']?.S !== 'skipped') return proceed();
    world.crashOnce(writes('runCount'));
    await world.ok('PATCH', REPO, { active: true });
    await world.deliver('worker', records);
    return proceed();
  };
  await world.deliver('worker', records);
  await world.pass(3 * MINUTE);
  expect([await outcomes(), (await world.runs()).length]).toEqual([['started'], 1]);
});
