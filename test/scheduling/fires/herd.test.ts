/** A full batch of slots starts its builds, and leaves their records to the recorder. */
import { beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { file, job } from '../../execution/runs/support.ts';
import { at, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld({ BELFRY_BUILD_LIMIT: '100' });
const NAMES = range(10).map((index) => `s${index}`);

beforeEach(async () => {
  await world.addRepo();
  for (const name of NAMES) await world.addSchedule({ name });
  world.time = at('12:00:02');
  world.calls.length = 0;
});

const startBuilds = () => world.deliver('worker', world.queues.receive('builds', 10));
const writesBy = (name) => world.calls.filter(({ by, command }) => by === name && /^(Put|Update)Item/.test(command));

async function expectRecorded(lateMs = 2000) {
  const runs = await world.runs();
  expect(runs.map((run) => run.late_ms)).toEqual(NAMES.map(() => lateMs));
  for (const { id, schedule } of runs) {
    expect(await world.fires(schedule)).toMatchObject([{ outcome: 'started', run_id: id }]);
    const shown = await world.ok('GET', `/api/v1/schedules/acme/app/${schedule}`);
    expect(shown).toMatchObject({ run_count: 1, last_run_id: id });
  }
  expect(world.metrics.Lateness).toEqual(NAMES.map(() => lateMs));
  expect(world.metrics.FiresStarted).toEqual(NAMES.map(() => 1));
}

it('has its jobs waiting after four writes each, and is recorded with three more', async () => {
  await startBuilds();
  // And the work marker.
  expect(writesBy('worker')).toHaveLength(41);
  const runner = await world.runner();
  for (const name of NAMES) expect(await runner.fetch(), name).toBeDefined();

  world.time += 20_000;
  await world.settle();
  expect(writesBy('recorder')).toHaveLength(30);
  await expectRecorded();
  expect(world.published.filter(({ outcome }) => outcome === 'started')).toHaveLength(10);
});

it('is recorded by the worker itself when the batch is not full', async () => {
  await world.deliver('worker', world.queues.receive('builds', 9));
  await startBuilds();
  await expectRecorded();
});

it('is recorded once, although each record comes twice at once and again later', async () => {
  await startBuilds();
  const records = world.queues.receive('records', 10);
  await Promise.all([world.deliver('recorder', records), world.deliver('recorder', records)]);
  await world.deliver('recorder', records);
  await expectRecorded();
  expect(world.published.filter(({ outcome }) => outcome === 'started')).toHaveLength(10);
});

it.each([
  ['lost', () => startBuilds().then(() => (world.queues.messages = []))],
  ['refused by their queue', () => (world.queues.refuse = ({ kind }) => kind === 'started')],
])('keeps its lateness when the records are %s', async (_, fault) => {
  await fault();
  await world.pass(3 * MINUTE);
  await expectRecorded();
});

it('keeps its lateness and its results when runs end before they are recorded', async () => {
  await startBuilds();
  const records = world.queues.receive('records', 10);
  world.time += 5000;
  const runner = await world.runner();
  await world.ok('POST', '/api/v1/runs/acme/app/1/cancel');
  for (let task = await runner.fetch(); task; task = await runner.fetch()) await runner.finish(task);
  await world.deliver('recorder', records);
  await expectRecorded();
  const statuses = (await world.runs()).map(({ status }) => status);
  expect(statuses).toEqual(['cancelled', ...NAMES.slice(1).map(() => 'success')]);
});

it('does not keep a job waiting for the recorder to let it into its concurrency group', async () => {
  world.host.push('acme/app', { [WORKFLOW]: file({ a: job(), b: job({ concurrency: '${{ github.run_id }}' }) }) });
  await startBuilds();
  const runner = await world.runner();
  for (const index of range(20)) expect(await runner.fetch(), `job ${index}`).toBeDefined();
});

it('shows a job and its log before they are recorded', async () => {
  await startBuilds();
  const runner = await world.runner();
  const task = await runner.fetch();
  await runner.report(task);
  await runner.log(task, 0, ['hello']);
  const { id, jobs } = await world.run(task.context.run_id);
  expect(jobs).toMatchObject([{ status: 'running', reason: '' }]);
  expect(await world.ok('GET', `/api/v1/runs/acme/app/${id}/jobs/${jobs[0].id}/log`)).toBe('hello\n');
});

it('keeps a run from being removed before it is recorded, which would build its slot again', async () => {
  await startBuilds();
  const records = world.queues.receive('records', 10);
  await world.ok('POST', '/api/v1/runs/acme/app/1/cancel');
  const remove = () => world.api('DELETE', '/api/v1/runs/acme/app/1');
  expect(await remove()).toMatchObject({ status: 409, body: { error: expect.stringContaining('being recorded') } });
  await world.deliver('recorder', records);
  expect((await remove()).status).toBeLessThan(300);
  await world.pass(3 * MINUTE);
  expect(await world.runs()).toHaveLength(9);
});

it('is recorded although its records are dead-lettered, which a redrive then drops', async () => {
  await startBuilds();
  for (const message of world.queues.messages) if (message.queue === 'records') message.queue = 'deadLetters';
  await world.pass(3 * MINUTE);
  const { letters } = await world.ok('POST', '/api/v1/redrive', {});
  expect(letters.map(({ action }) => action)).toEqual(NAMES.map(() => 'drop'));
  await expectRecorded();
});

it('fails only the job that is too large to file', async () => {
  const env = Object.fromEntries(range(150).map((index) => [`V${index}`, '${{ inputs.text }}']));
  const on = { workflow_dispatch: { inputs: { text: { default: 'x'.repeat(60_000) } } } };
  const jobs = { good: job(), bad: job({ steps: [{ run: 'make', env }] }) };
  world.host.push('acme/app', { [WORKFLOW]: file(jobs, { on }) });
  await startBuilds();
  await world.settle();
  const runner = await world.runner();
  const handedOut = [];
  for (let task = await runner.fetch(); task; task = await runner.fetch()) {
    handedOut.push(task.context.job);
    await runner.finish(task);
  }
  expect(handedOut).toEqual(NAMES.map(() => 'good'));
  expect(await world.run(1)).toMatchObject({
    status: 'failure',
    jobs: [{ status: 'success' }, { status: 'failure', reason: expect.stringContaining('longer') }],
  });
});
