import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { driving, file, job, payloadOf } from '../runs/support.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld();
const drive = driving(world);

it('tells the runner not to judge a job again, if any of its needs did not succeed', async () => {
  await drive.start({
    broken: job(),
    fine: job(),
    skipped: job({ needs: 'broken' }),
    direct: job({ needs: ['broken', 'fine'], if: 'failure()' }),
    indirect: job({ needs: 'skipped', if: 'failure()' }),
    ordinary: job({ needs: 'fine', if: "github.actor != 'nobody'" }),
  });
  await drive.runAll({ broken: 'failure' });
  const conditions = ['direct', 'indirect', 'ordinary'].map((name) => payloadOf(drive.tasks[name]).if);
  expect(conditions).toEqual(['${{ !cancelled() }}', '${{ !cancelled() }}', undefined]);
});

it('still cancels such a job', async () => {
  await drive.start({ broken: job(), report: job({ needs: 'broken', if: 'failure()' }) });
  await drive.runner.finish((await drive.take()).broken, 'failure');
  const { report } = await drive.take();
  expect(await drive.runner.report(report)).toBe('unspecified');
  await world.ok('POST', '/api/v1/runs/acme/app/1/cancel');
  expect(await drive.runner.report(report)).toBe('cancelled');
});

it("gives a called workflow's job the name of the calling workflow", async () => {
  const called = file({ inner: job() }, { name: 'Called', on: 'workflow_call' });
  const path = '.github/workflows/called.yml';
  await drive.start({ call: { uses: `./${path}` } }, { name: 'Caller' }, { [path]: called });
  expect(parse(Buffer.from((await drive.runner.fetch()).workflowPayload).toString()).name).toBe('Caller');
});

async function fetchWithTitle(definition, env) {
  const on = { workflow_dispatch: { inputs: { title: { type: 'string' } } } };
  await world.addRepo('acme/app', { [WORKFLOW]: file({ build: job(definition) }, { on, env }) });
  await world.startRun({ inputs: { title: '${{ github.token }}' } });
  return (await world.runner()).fetch();
}

it('repeats on each step the variables that a stock runner would evaluate twice, and no others', async () => {
  const env = { EVENT: '${{ GitHub.event.inputs.Title }}', REPLACED: 'plain', SHA: '${{ github.sha }}' };
  const steps = [{ run: 'a' }, { run: 'b', env: { EVENT: 'own' } }];
  const task = await fetchWithTitle({ env, steps }, { INPUT: '${{ inputs.title }}', REPLACED: '${{ inputs.title }}' });
  const INPUT = expect.stringContaining('github.token');
  expect(payloadOf(task).steps.map((step) => step.env)).toEqual([
    { INPUT, EVENT: env.EVENT },
    { INPUT, EVENT: 'own' },
  ]);
});

it('fails a job whose repeated variables would be too large', async () => {
  const steps = Array.from({ length: 100 }, () => ({ run: 'a' }));
  expect(await fetchWithTitle({ steps }, { LONG: `${'x'.repeat(20_000)}\${{ inputs.title }}` })).toBeUndefined();
  expect((await world.run(1)).jobs).toMatchObject([{ status: 'failure', reason: expect.stringContaining('1 MiB') }]);
});
