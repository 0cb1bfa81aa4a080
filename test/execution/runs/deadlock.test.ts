import { expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';
import { driving, file, job } from './support.ts';

const world = useWorld();
const drive = driving(world);
const OTHER = '.belfry/workflows/other.yml';
const called = (jobs, top) => ({ [OTHER]: file(jobs, { on: 'workflow_call', ...top }) });
const call = (fields) => ({ uses: `./${OTHER}`, ...fields });

it.each([
  ['a job and its workflow', { a: job({ concurrency: 'G' }) }, { concurrency: 'g' }],
  [
    'a job that would cancel its workflow',
    { a: job({ concurrency: { group: "${{ format('{0}', 'g') }}", 'cancel-in-progress': true } }) },
    { concurrency: 'g' },
  ],
  ['a called workflow and its caller', { a: call() }, { concurrency: 'g' }, called({ b: job() }, { concurrency: 'g' })],
  [
    'a called workflow and the calling job',
    { a: call({ concurrency: 'g' }) },
    {},
    called({ b: job() }, { concurrency: 'g' }),
  ],
  ['a called job and the calling job', { a: call({ concurrency: 'g' }) }, {}, called({ b: job({ concurrency: 'g' }) })],
])('%s in one group fail the run at once', async (_, jobs, top, more = undefined) => {
  const run = await drive.start(jobs, top, more);
  expect(run.status).toBe('failure');
  expect(run.jobs).toMatchObject([{ reason: expect.stringMatching(/deadlock in the group "g"/i) }]);
});

it('jobs that share a group and do not enclose each other take turns', async () => {
  await drive.start({ a: job({ concurrency: 'g' }), ab: job({ concurrency: 'g' }) }, { concurrency: 'other' });
  expect(await drive.runAll()).toEqual([['a'], ['ab']]);
});

it("of two runs that wait for each other's group, one gives up and the other goes on", async () => {
  const jobs = (concurrency) => ({ first: job(), second: job({ needs: 'first', concurrency }) });
  await drive.start(jobs('h'), { concurrency: 'g' }, { [OTHER]: file(jobs('g'), { concurrency: 'h' }) });
  await world.startRun({ workflow: OTHER });
  for (const task of [await drive.runner.fetch(), await drive.runner.fetch()]) await drive.runner.finish(task);
  await world.pass(3 * MINUTE);
  expect(await drive.runAll()).toEqual([['second']]);
  const runs = await Promise.all([1, 2].map((number) => world.run(number)));
  expect(runs.map(({ status }) => status).sort()).toEqual(['cancelled', 'success']);
  expect(runs.find(({ status }) => status === 'cancelled').jobs[1].reason).toMatch(/^deadlock: /);
});

it('a run that merely waits for a long one is left alone', async () => {
  await drive.start(
    { a: job({ concurrency: 'h' }) },
    { concurrency: 'g' },
    { [OTHER]: file({ b: job({ concurrency: 'g' }) }) },
  );
  await world.startRun({ workflow: OTHER });
  await world.pass(25 * MINUTE);
  expect(await drive.runAll()).toEqual([['a'], ['b']]);
});
