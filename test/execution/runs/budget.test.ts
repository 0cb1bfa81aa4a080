import { expect, it } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { grown, SQUARE } from '../../formats/workflow/costly.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';
import { driving, file, job } from './support.ts';

const world = useWorld();
const drive = driving(world);
const OVER = /takes too much work|builds too much text/;
const CALLED = '.belfry/workflows/called.yml';

/** Builds about 5 million characters, a sixth of the budget, and gives `false`. */
const sixth = `format('{0}{0}{0}{0}', ${grown(6)}) == 'y'`;
const reasons = ({ jobs }) => jobs.filter(({ status }) => status === 'failure').map(({ reason }) => reason);

it('fails a scheduled run whose names grow in a matrix, and starts the slot of another repo', async () => {
  const costly = job({ name: `\${{ ${grown(6)} }}`, strategy: SQUARE });
  await world.addRepo('acme/app', { [WORKFLOW]: file({ a: costly, b: costly }) });
  await world.addSchedule();
  await world.addRepo('acme/other', { [WORKFLOW]: file({ a: job() }) });
  await world.ok('POST', '/api/v1/schedules/acme/other', { name: 'noon', entry: '0 12 * * *', workflow: WORKFLOW });
  await world.passTo('12:00:05');
  const run = await world.run(1);
  expect(run.status).toBe('failure');
  expect(reasons(run)).toEqual([
    expect.stringMatching(/^jobs\.a\.name: .*builds too much text/),
    expect.stringMatching(/^jobs\.b\.name: .*builds too much text/),
  ]);
  expect(await world.ok('GET', '/api/v1/runs/acme/other/1')).toMatchObject({ status: 'queued' });
});

it('counts stages together that are planned at different times, and starts afresh for a rerun', async () => {
  const chain = range(8).map((n) => [`j${n}`, job({ name: `j${n} \${{ ${sixth} }}`, needs: n ? [`j${n - 1}`] : [] })]);
  await drive.start({ ...Object.fromEntries(chain), report: job({ needs: 'j7', if: 'failure()' }) });
  expect((await drive.runAll()).flat()).toEqual([...range(6).map((n) => `j${n} false`), 'report']);
  expect(reasons(await world.run(1))).toEqual([expect.stringMatching(/^jobs\.j6\.name: .*builds too much text/)]);

  await world.settle();
  await world.ok('POST', '/api/v1/runs/acme/app/1/rerun', {});
  expect((await drive.runAll()).flat()).toHaveLength(7);
});

it.each([
  ['its conditions', { jobs: { a: job({ if: sixth }) } }],
  ['its group', { top: { concurrency: `g\${{ ${sixth} }}` } }],
  ['the defaults of its inputs', { call: { inputs: { x: { type: 'boolean', default: `\${{ ${sixth} }}` } } } }],
  ['its outputs', { call: { outputs: { x: { value: `\${{ ${sixth} }}` } } } }],
])('charges a called workflow for %s in every call', async (_, { jobs = { a: job() }, top = {}, call = {} }) => {
  const caller = { uses: `./${CALLED}`, strategy: { matrix: { n: range(8) } } };
  const called = file(jobs, { on: { workflow_call: call }, ...top });
  await drive.start({ caller, after: job({ needs: 'caller' }) }, {}, { [CALLED]: called });
  for (let task; (task = await drive.runner.fetch());) await drive.runner.finish(task);
  const run = await world.run(1);
  expect(run.status).toBe('failure');
  expect(reasons(run)[0]).toMatch(OVER);
});

it('fails a run whose run-name alone is over the budget', async () => {
  const run = await drive.start({ a: job() }, { 'run-name': `\${{ ${sixth} }}`.repeat(8) });
  expect(run).toMatchObject({ status: 'failure', error: expect.stringMatching(/run-name: .*builds too much text/) });
});

it('offers no job of a matrix whose payloads are too large together', async () => {
  const run = await drive.start({ a: job({ strategy: SQUARE, steps: [{ run: `make\n${'x'.repeat(200_000)}` }] }) });
  expect(reasons(run)).toEqual([expect.stringMatching(/^jobs\.a: This builds too much text/)]);
  expect(await drive.take()).toEqual({});
});
