import { expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { OWN_RUNNER } from '../../../lib/formats/protocol/checkout.ts';
import { startJob } from '../checkout/support.ts';
import { useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld();
const workflow = (job, on = 'workflow_dispatch') => stringify({ on, jobs: { build: job } });
const withSteps = (...steps) => ({ 'runs-on': 'linux', steps });

async function fetchAsOwnRunner() {
  await world.startRun();
  await world.settle();
  const runner = await world.runner();
  await runner.client.declare({ version: OWN_RUNNER, labels: ['linux'] }, { headers: runner.headers });
  return runner.fetch();
}

it("writes into a stock runner's payload what that runner leaves out", async () => {
  const script = {
    if: 'github.triggering_actor',
    run: 'echo ${{ github.secret_source }} ${{ github.sha }} $GITHUB_GRAPHQL_URL',
  };
  await world.addRepo('acme/app', {
    [WORKFLOW]: workflow(withSteps(script, { uses: 'acme/tool@v1', env: { A: 'a' } })),
  });
  const { task, run } = await startJob(world);
  const { env, jobs } = parse(Buffer.from(task.workflowPayload).toString());
  expect(jobs.build.steps).toEqual([
    {
      if: `'${run.actor}'`,
      run: "echo ${{ 'Actions' }} ${{ github.sha }} $GITHUB_GRAPHQL_URL",
      env: { GITHUB_GRAPHQL_URL: `\${{ '${world.url}/api/graphql' }}` },
    },
    { uses: 'acme/tool@v1', env: { A: 'a' } },
  ]);
  expect(env.GITHUB_WORKFLOW_SHA).toBe(`\${{ '${run.commit}' }}`);
  expect(task.context.retention_days).toBe('90');
});

it('names who started a rerun', async () => {
  await world.addRepo();
  const { task, run, runner } = await startJob(world);
  await runner.finish(task);
  const { token } = await world.ok('POST', '/api/v1/tokens', { name: 'second', role: 'admin', org: 'acme' });
  await world.api('POST', `/api/v1/runs/acme/app/${run.id}/rerun`, {}, token);
  await world.settle();
  expect((await runner.fetch()).context).toMatchObject({
    actor: run.actor,
    triggering_actor: expect.stringContaining('second'),
  });
});

it('names the file and the repo of a called workflow', async () => {
  await world.addRepo('acme/shared', { 'called.yml': workflow(withSteps({ run: 'make' }), 'workflow_call') });
  await world.addRepo('acme/app', { [WORKFLOW]: workflow({ uses: 'acme/shared/called.yml@main' }) });
  const { context } = await fetchAsOwnRunner();
  expect(context).toMatchObject({
    workflow_ref: `acme/app/${WORKFLOW}@refs/heads/main`,
    job_workflow_repository: 'acme/shared',
    job_workflow_ref: `acme/shared/called.yml@${context.job_workflow_sha}`,
  });
  expect(context.job_workflow_sha).not.toBe(context.sha);
});

it.each(['secrets/acme/app', 'variables/acme/-'])(
  'ACTIONS_STEP_DEBUG in %s reaches a job that does not name it',
  async (owner) => {
    await world.addRepo();
    expect((await fetchAsOwnRunner()).vars).toEqual({});
    await world.ok('PUT', `/api/v1/${owner}/ACTIONS_STEP_DEBUG`, { value: 'true' });
    expect((await fetchAsOwnRunner()).vars).toEqual({ ACTIONS_STEP_DEBUG: 'true' });
    expect((await startJob(world)).task.secrets.ACTIONS_STEP_DEBUG).toBe('true');
  },
);

it("masks the base64 that a stock runner's log still holds, and reads the secrets once", async () => {
  await world.addRepo('acme/app', { [WORKFLOW]: workflow(withSteps({ run: 'echo ${{ secrets.KEY }} | base64' })) });
  await world.ok('PUT', '/api/v1/secrets/acme/app/KEY', { value: 'hunter22' });
  const { task, run, runner } = await startJob(world);
  await runner.log(task, 0, ['first']);
  world.calls.length = 0;
  await runner.log(task, 1, [btoa('hunter22\n')]);
  expect(JSON.stringify(world.calls)).not.toContain('secrets');
  expect(await world.ok('GET', `/api/v1/runs/acme/app/${run.id}/jobs/build/log`)).toBe('first\n***\n');
});
