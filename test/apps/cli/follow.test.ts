/** On AWS, a run that has just been started is missing from the listing index for a moment. */
import { beforeEach, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry } from './support.ts';

const world = useWorld();
let runner;

beforeEach(async () => {
  await world.addRepo();
  await world.addSchedule();
  runner = await world.runner();
  await world.startRun();
  await runner.finish(await runner.fetch(), 'success', { lines: ['the run before'] });
  world.indexLag = { listing: MINUTE };
});

/** Each time that the command waits, the runner does the job that is waiting, while the listing still lags. */
function cli(line, result = 'success') {
  const sleepUntil = async () => {
    const task = await runner.fetch();
    await runner.finish(task, result, { lines: ['the new run'] });
  };
  const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_ORG: 'acme', BELFRY_REPO: 'app' };
  return belfry(line, { env, fetch: world.fetch, clock: { now: world.clock.now, sleepUntil } });
}

it.each([
  [`add run -w ${WORKFLOW} --follow`, 'success', 0, 2],
  [`add run -w ${WORKFLOW} -f`, 'failure', 1, 2],
  ['run schedule -s noon --follow', 'success', 0, 2],
  ['rerun run --run 1 --follow', 'failure', 1, 1],
])('%s follows its own run to %s', async (line, result, code, number) => {
  expect(await cli(line, result)).toEqual({
    code,
    stdout: '==> build <==\nthe new run\n',
    stderr: expect.stringContaining(`Run ${number}: ${result}.`),
  });
});

it('lists a new run, and finds it by its number, before the index has it', async () => {
  const { id } = await world.startRun();
  const indexed = await world.context.table.query({ index: 'listing', partition: 'runs#1' });
  expect(indexed).toHaveLength(1);
  expect((await world.run(2)).id).toBe(id);
  expect((await world.runs()).map(({ number }) => number)).toEqual([1, 2]);
  expect((await cli('logs')).stderr).toContain('Run 2: queued.');
  expect((await world.api('GET', '/api/v1/runs/acme/app/3')).status).toBe(404);

  world.time += MINUTE;
  expect((await world.runs()).map(({ number }) => number)).toEqual([1, 2]);
});
