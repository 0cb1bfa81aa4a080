import { describe, expect, it } from 'vitest';
import { HOUR, MINUTE } from '../../../../lib/base/clock.ts';
import { scheduleKey } from '../../../../lib/platform/keys.ts';
import { listReservations } from '../../../../lib/execution/runs/limits/ledger.ts';
import { driving, file, job } from '../../../execution/runs/support.ts';
import { at, useWorld, WORKFLOW } from '../../../support/world.ts';

const world = useWorld({ BELFRY_RECONCILE_INTERVAL: '1d' });
const drive = driving(world);
const REPO = '/api/v1/repos/acme/app';
const NOON = '/api/v1/schedules/acme/app/noon';
const RUN = '/api/v1/runs/acme/app/1';
const seconds = (time) => at(time) / 1000;
const ends = () => world.published.filter(({ status }) => status);
const attempts = async () => (await world.runs()).map(({ attempt, status }) => `${attempt} ${status}`);
const fail = () => drive.runAll({ test: 'failure' });
const writes = (attribute) => (call) => call.input.ExpressionAttributeValues?.[`:set_${attribute}`] !== undefined;
const reserves = ({ input }) => input.Key?.sk.S === 'runs' && input.UpdateExpression?.includes('ADD');
const reservations = async () => listReservations(world.context, (await world.ok('GET', REPO)).id);

async function stored() {
  const [repo, schedule] = [await world.ok('GET', REPO), await world.ok('GET', NOON)];
  return world.context.table.get(scheduleKey(repo.id, schedule.id));
}
const failures = async () => (await stored()).failures;

/** Starts the run of 12:00. */
async function start(fields, jobs = { test: job() }, files = {}) {
  await world.addRepo('acme/app', { [WORKFLOW]: file(jobs), ...files });
  drive.runner = await world.runner();
  await world.addSchedule({ retries: 1, retry_delay: '2m', ...fields });
  await world.passTo('12:00:00');
}

async function startAndFail(fields) {
  await start(fields);
  await fail();
}

it('reruns the failed jobs and those that need them, and shows a pass as flaky', async () => {
  await start({ retries: 2 }, { lint: job(), test: job(), ship: job({ needs: 'test' }) });
  expect(await fail()).toEqual([['lint', 'test']]);
  const pending = { attempt: 1, retry_at: seconds('12:02:00'), flaky: false };
  expect(await world.fires()).toMatchObject([{ ...pending, run_status: 'failure' }]);
  expect(await world.runs()).toMatchObject([{ ...pending, status: 'failure' }]);

  await world.passTo('12:01:59');
  expect(await drive.take()).toEqual({});
  await world.passTo('12:02:01');
  expect(await world.fires()).toMatchObject([{ attempt: 2, retry_at: 0, run_status: null }]);
  expect(await drive.runAll()).toEqual([['test'], ['ship']]);

  await world.passTo('12:06:00');
  const flaky = { attempt: 2, retry_at: 0, flaky: true };
  expect(await world.fires()).toMatchObject([{ ...flaky, run_status: 'success' }]);
  expect(await world.runs()).toMatchObject([{ ...flaky, status: 'success' }]);
  expect(ends()).toMatchObject([pending, { ...flaky, retry_at: null }]);
  expect(await stored()).toMatchObject({ failures: 0, runCount: 1 });
});

it('counts only the last attempt toward alerts and pausing', async () => {
  await start({ retries: 2, retry_delay: 0, pause_after_failures: 1 });
  for (const attempt of [1, 2, 3]) {
    expect([await attempts(), (await stored()).failing]).toEqual([[`${attempt} queued`], undefined]);
    await drive.runner.finish((await drive.take()).test, 'failure');
  }
  await world.pass(2 * MINUTE);
  expect(await attempts()).toEqual(['3 failure']);
  expect(await stored()).toMatchObject({ failures: 1, active: false, failing: expect.anything() });
  expect(ends().map(({ retry_at }) => retry_at === null)).toEqual([false, false, true]);
});

it('retries a job that timed out, after a delay that is too long for a message', async () => {
  await start({ retry_delay: '1h' }, { test: job({ 'timeout-minutes': 1 }) });
  const { test } = await drive.take();
  await drive.runner.report(test);
  await world.passTo('12:05:00');
  expect((await world.run(1)).jobs).toMatchObject([{ reason: expect.stringContaining('timed out') }]);
  await world.passTo('13:00:00', { tick: false });
  await world.passTo('13:05:00');
  expect(await attempts()).toEqual(['2 queued']);
});

it('retries each branch by itself', async () => {
  await world.addRepo('acme/app', { [WORKFLOW]: file({ test: job() }) });
  world.host.push('acme/app', { [WORKFLOW]: file({ other: job() }) }, 'next');
  drive.runner = await world.runner();
  await world.addSchedule({ retries: 1, retry_delay: '1m', overlap: 'skip', branches: ['main', 'next'] });
  await world.passTo('12:00:05');
  await drive.runner.finish((await drive.take()).test, 'failure');
  await world.passTo('12:01:10');
  expect(await drive.runAll()).toEqual([['test']]);
  const fires = Object.fromEntries((await world.fires()).map((fire) => [fire.branch, fire]));
  expect(fires).toMatchObject({ main: { flaky: true, attempt: 2 }, next: { run_status: null, attempt: 1 } });
});

it('raises workflow_run for each attempt, once', async () => {
  const after = file({ note: job({ 'runs-on': 'other' }) }, { on: { workflow_run: { workflows: [WORKFLOW] } } });
  await start({ retries: 2 }, undefined, { '.belfry/workflows/after.yml': after });
  await fail();
  await world.passTo('12:02:01');
  await fail();
  await world.ok('POST', `${RUN}/cancel`, {});
  await world.settle();
  expect((await world.runs()).map(({ event }) => event)).toEqual(['schedule', 'workflow_run', 'workflow_run']);
});

describe('no retry follows', () => {
  it('a cancelled run', async () => {
    await start();
    await world.ok('POST', `${RUN}/cancel`, {});
    await world.passTo('12:04:00');
    expect([await attempts(), await failures()]).toEqual([['1 cancelled'], 0]);
  });

  it('a run in which no job failed', async () => {
    await start({}, { test: job({ strategy: { matrix: "${{ fromJSON('[') }}" } }) });
    await world.passTo('12:04:00');
    expect(await world.fires()).toMatchObject([
      { attempt: 1, retry_dropped: expect.stringContaining('no job failed') },
    ]);
    expect([await failures(), ends().length]).toEqual([1, 1]);
  });

  it('a run that was started by hand', async () => {
    await start({ entry: '0 13 * * *' });
    await world.ok('POST', `${NOON}/run`, {});
    await fail();
    await world.passTo('12:04:00');
    expect([await attempts(), await failures()]).toEqual([['1 failure'], 1]);
  });

  it("a counted failure, or a person's rerun of it, when the schedule gets retries afterwards", async () => {
    await startAndFail({ retries: 0 });
    await world.ok('PATCH', NOON, { retries: 3 });
    world.queues.add(
      'events',
      JSON.stringify({ v: 1, kind: 'run-finished', runId: (await world.run(1)).id, attempt: 1 }),
    );
    await world.passTo('12:03:00');
    await world.ok('POST', `${RUN}/rerun`, {});
    await fail();
    await world.passTo('12:06:00');
    expect([await attempts(), await failures()]).toEqual([['2 failure'], 1]);
  });
});

describe('during the delay', () => {
  it.each([
    ['a cancellation', () => world.ok('POST', `${RUN}/cancel`, {}), 'cancelled by'],
    ['a pause', () => world.ok('PATCH', NOON, { active: false }), 'paused'],
    ['a pause with an end', () => world.ok('PATCH', NOON, { paused_until: seconds('13:00:00') }), 'paused'],
    ['an edit to no retries', () => world.ok('PATCH', NOON, { retries: 0 }), 'lowered'],
    ['a deactivated repo', () => world.ok('PATCH', REPO, { active: false }), 'inactive'],
    ['the build limit', () => world.ok('PATCH', REPO, { build_limit: 1 }).then(() => world.startRun()), 'unfinished'],
    ['the monthly limit', () => world.ok('PATCH', REPO, { monthly_limit: 1 }).then(() => world.startRun()), 'month'],
    ['an outage of hours', () => void (world.time += 7 * HOUR), 'within 6h'],
  ])('%s drops the retry, and the failure counts', async (_, act, reason) => {
    await startAndFail();
    expect(await failures()).toBe(0);
    await act();
    await world.pass(3 * MINUTE);
    const dropped = { attempt: 1, retry_dropped: expect.stringContaining(reason) };
    expect(await world.fires()).toMatchObject([{ ...dropped, run_status: 'failure', retry_at: 0 }]);
    expect(await world.run(1)).toMatchObject({ ...dropped, status: 'failure' });
    expect(await failures()).toBe(1);
    const [first, final, ...others] = ends().filter(({ number }) => number === 1);
    expect([final, others]).toMatchObject([{ ...dropped, retry_at: null, key: `${first.key}/final` }, []]);
  });

  it('a removal of the schedule drops the retry, and only then can the run be removed', async () => {
    await startAndFail();
    await world.ok('DELETE', NOON);
    expect((await world.api('DELETE', RUN)).body.error).toContain('about to be retried');
    await world.passTo('12:03:00');
    expect(await world.run(1)).toMatchObject({ attempt: 1, retry_dropped: 'the schedule was removed' });
    await world.ok('DELETE', RUN);
  });

  it("a person's rerun takes the retry's place, and its failure counts", async () => {
    await startAndFail();
    await world.ok('POST', `${RUN}/rerun`, {});
    await world.passTo('12:03:00');
    await fail();
    await world.passTo('12:06:00');
    expect([await attempts(), await failures()]).toEqual([['2 failure'], 1]);
  });
});

describe('beside the next slot', () => {
  const slots = { entry: '0,1 12 * * *' };

  it.each(['skip', 'queue', 'replace'])('a pending retry yields under %s', async (overlap) => {
    await startAndFail({ ...slots, overlap });
    await world.passTo('12:01:10');
    await world.passTo('12:03:00');
    expect([await attempts(), await failures()]).toEqual([['1 failure', '1 queued'], 1]);
    expect((await world.fires())[0].retry_dropped).toContain('a newer slot');
  });

  it.each([
    ['allow', ['2 queued', '1 queued'], 'started', 0],
    ['skip', ['2 queued'], 'skipped', 0],
    ['queue', ['2 queued'], 'waiting', 0],
    ['replace', ['2 cancelled', '1 queued'], 'started', 1],
  ])('a running retry is an unfinished run under %s', async (overlap, runs, outcome, counted) => {
    await startAndFail({ ...slots, overlap, retry_delay: '10s' });
    await world.passTo('12:01:10');
    expect([await attempts(), (await world.fires())[1].outcome, await failures()]).toEqual([runs, outcome, counted]);
  });

  it('a retry waits for a run that was started by hand', async () => {
    await startAndFail({ overlap: 'skip' });
    await world.ok('POST', `${NOON}/run`, {});
    await world.passTo('12:04:00');
    expect(await attempts()).toEqual(['1 failure', '1 queued']);
    await fail();
    await world.passTo('12:05:00');
    expect(await attempts()).toEqual(['2 queued', '1 failure']);
  });

  it('a slot that has just found no unfinished run does not start beside the retry', async () => {
    await startAndFail({ ...slots, overlap: 'skip', retry_delay: '59s' });
    await world.passTo('12:00:58');
    world.time = at('12:01:00');
    const records = world.queues.receive('builds', 10);
    const only = (kind) => records.filter(({ body }) => JSON.parse(body).kind === kind);
    world.intercept = async (call, proceed) => {
      if (!reserves(call)) return proceed();
      world.intercept = (_, next) => next();
      await world.deliver('worker', only('deadline'));
      return proceed();
    };
    await world.deliver('worker', only('slot'));
    expect([await attempts(), (await world.fires())[1].outcome]).toEqual([['2 queued'], 'skipped']);
  });
});

describe('a retry happens once', () => {
  it.each([
    ['before it is planned', writes('retryAt'), 'before'],
    ['after it is planned', writes('retryAt'), 'after'],
    ['after it is reserved', reserves, 'after'],
    ['after the run is reopened', writes('isRetry'), 'after'],
  ])('despite a crash %s', async (_, matches, when) => {
    await start({ retries: 1, retry_delay: '10s' });
    world.crashOnce(matches, when);
    await fail();
    await world.passTo('12:06:00');
    expect(await fail()).toEqual([['test']]);
    await world.passTo('12:09:00');
    expect([await attempts(), await failures(), await reservations()]).toEqual([['2 failure'], 1, []]);
  });

  it('when every message comes twice, at once', async () => {
    const add = world.queues.add.bind(world.queues);
    world.queues.add = (...message) => [add(...message), add(...message)];
    await startAndFail({ retries: 2 });
    await world.passTo('12:03:00');
    expect(await attempts()).toEqual(['2 queued']);
    await drive.runAll();
    await world.passTo('12:06:00');
    expect([await attempts(), ends().length, await reservations()]).toEqual([['2 success'], 2, []]);
  });

  it('when its message is lost, and it was planned before the end of the run was stored as announced', async () => {
    await start();
    world.queues.refuse = ({ kind }) => kind === 'deadline';
    world.intercept = async (call, proceed) => {
      if (!writes('announced')(call)) return proceed();
      world.intercept = (_, next) => next();
      await world.deliver('eventWorker', world.queues.receive('events', 5));
      return proceed();
    };
    await fail();
    world.queues.refuse = () => false;
    await world.passTo('12:03:00');
    expect(await attempts()).toEqual(['2 queued']);
  });

  it('or, cancelled after a crash, leaves no reservation and still counts', async () => {
    await startAndFail();
    world.crashOnce(reserves, 'after');
    await world.passTo('12:02:02');
    world.crashOnce(writes('retryDropped'), 'after');
    await world.api('POST', `${RUN}/cancel`, {});
    await world.passTo('12:05:00');
    expect([await attempts(), await failures(), await reservations()]).toEqual([['1 failure'], 1, []]);
  });
});
