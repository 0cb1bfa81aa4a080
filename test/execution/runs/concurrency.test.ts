import { expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { useWorld } from '../../support/world.ts';
import { driving, job } from './support.ts';

const world = useWorld();
const drive = driving(world);
const statuses = async () => (await world.runs()).map(({ status }) => status);
const numbersTaken = async () => Object.values(await drive.take()).map((task) => task.context.run_number);

it('runs one member at a time, and keeps only the newest waiting', async () => {
  await drive.start({ a: job({ if: 'always()' }) }, { concurrency: 'deploy-${{ github.ref_name }}' });
  const second = await world.startRun();
  expect(second.jobs[0].reason).toBe('waiting for the concurrency group "deploy-main"');
  await world.startRun();
  expect((await world.run(2)).jobs).toMatchObject([
    { status: 'cancelled', reason: expect.stringContaining('replaced') },
  ]);
  expect(await drive.runAll()).toEqual([['a'], ['a']]);
  expect(await statuses()).toEqual(['success', 'cancelled', 'success']);
});

it('cancels the one in progress when asked to', async () => {
  await drive.start({ a: job() }, { concurrency: { group: 'g', 'cancel-in-progress': true } });
  const { a } = await drive.take();
  await world.startRun();
  expect(await drive.runner.report(a)).toBe('cancelled');
  expect(await numbersTaken()).toEqual(['2']);
});

it('lets one through of many that arrive at once', async () => {
  await drive.start({ a: job() }, { concurrency: { group: 'g', queue: 'max' } });
  await Promise.all([2, 3, 4, 5].map(() => world.startRun()));
  for (let turn = 0; turn < 5; turn++) {
    const task = await drive.runner.fetch();
    expect(await drive.runner.fetch()).toBeUndefined();
    await drive.runner.finish(task);
  }
  expect(await statuses()).toEqual(Array(5).fill('success'));
});

it('holds single jobs, in any letter case', async () => {
  const concurrency = { group: '${{ matrix.g }}', queue: 'max' };
  await drive.start({
    m: job({ name: '${{ strategy.job-index }}', concurrency, strategy: { matrix: { g: ['prod', 'PROD', 'test'] } } }),
  });
  expect(await drive.runAll()).toEqual([['0', '2'], ['1']]);
});

it.each([1, 2, 3, 4, 5, 6, 7, 8, 9, 10])('passes the turn on although the worker dies at call %i', async (number) => {
  await drive.start({ a: job() }, { concurrency: 'g' });
  await world.startRun();
  let count = 0;
  const trap = world.crashOnce(({ by }) => by === 'worker' && ++count === number, 'after');
  await drive.runner.finish(await drive.runner.fetch());
  expect(trap.sprung).toBe(true);
  await world.pass(2 * MINUTE);
  expect(await numbersTaken()).toEqual(['2']);
});

it('tells each job of a matrix that shares one group a bounded number of times', async () => {
  const n = Array.from({ length: 30 }, (_, index) => index);
  await drive.start({ a: job({ concurrency: 'g', strategy: { matrix: { n } } }) });
  const signals = world.calls.filter(({ input }) => input.UpdateExpression?.includes('#evicted.#gate'));
  expect(signals.length).toBeLessThanOrEqual(2 * n.length);
  const statuses = (await world.run(1)).jobs.map(({ status }) => status);
  expect(statuses).toEqual(['queued', ...Array(28).fill('cancelled'), 'queued']);
});
