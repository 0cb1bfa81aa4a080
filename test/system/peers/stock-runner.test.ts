import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, inject, test } from 'vitest';
import { useInstallation } from './installation.ts';
import { eventually } from './processes.ts';
import { printed, startStockRunner } from './stock-runner.ts';

const FOLDER = join(import.meta.dirname, 'workflows');
const ACTION = `
name: Greet
inputs: { who: { required: true } }
runs:
  using: composite
  steps:
    - { shell: sh, run: 'echo "= hello, \${{ inputs.who }}"' }
`;
const FILES = {
  ...Object.fromEntries(
    readdirSync(FOLDER).map((name) => [`.belfry/workflows/${name}`, readFileSync(join(FOLDER, name), 'utf8')]),
  ),
  'greet/action.yml': ACTION,
  greeting: 'checked out\n',
};

const outcomes = ({ jobs }) =>
  Object.fromEntries(Object.values(jobs).map(({ id, status, log }) => [id, [status, ...printed(log)]]));

describe.skipIf(!inject('stockRunner')).concurrent("on Gitea's runner", () => {
  const installation = useInstallation(['--no-runner']);
  let gitea, belfry;
  const start = (file, inputs, repo = 'acme/app') =>
    belfry.api('POST', `/runs/${repo}`, { workflow: `.belfry/workflows/${file}`, inputs });
  const run = async (file, inputs, repo = 'acme/app') => belfry.finished(repo, (await start(file, inputs, repo)).id);

  beforeAll(async () => {
    ({ gitea, belfry } = installation);
    await gitea.api('POST', '/orgs', { username: 'tools' });
    await (await gitea.createRepo('tools/greet', { isPrivate: false })).push({ 'action.yml': ACTION });
    await (await installation.createRepo('acme/app')).push(FILES);
    await installation.addRepo('acme/app');
    await startStockRunner(installation, 'stock', { label: 'linux' });
  });

  test('scripts get inputs, variables and masked secrets, and actions are fetched', async () => {
    await belfry.cli('add', 'secret', '--repo', 'acme/app', '--name', 'KEY', '--value', 'open-sesame');
    await belfry.cli('add', 'variable', '--repo', 'acme/app', '--name', 'COLOUR', '--value', 'green');
    const { jobs } = await run('scripts.yml', { count: 3, loud: true });
    expect(printed(jobs.build.log)).toEqual([
      'workflow green 3 acme/app refs/heads/main',
      'earlier step, *** has 11 characters',
      'hello, mirror',
    ]);
    expect(jobs.build.log).not.toContain('open-sesame');
    expect(jobs.build).toMatchObject({ status: 'success', reason: '', runner: 'stock' });
    expect(jobs.build.steps.map(({ status }) => status)).toEqual(['success', 'success', 'skipped', 'success']);
  });

  test("one job's output makes another's matrix", async () => {
    expect(outcomes(await run('matrix.yml'))).toEqual({
      plan: ['success'],
      'build.0': ['success', '0/2 1 a,b [no]'],
      'build.1': ['success', '1/2 2.5 a,b []'],
    });
  });

  test('a job whose condition held on the server runs, whatever became of its needs', async () => {
    const ended = await run('conditions.yml');
    expect(outcomes(ended)).toEqual({
      broken: ['failure'],
      tolerated: ['failure'],
      'after-tolerated': ['success', 'success'],
      plain: ['skipped'],
      'on-failure': ['success', 'failure'],
      'on-indirect-failure': ['success', 'skipped'],
      'unless-cancelled': ['success', 'failure skipped'],
      'call.first': ['failure'],
      'call.second': ['success', 'nightly Conditions failure'],
    });
    expect(ended).toMatchObject({ status: 'failure', jobs: { broken: { reason: '' } } });
  });

  test('such a job can still be cancelled, and then the steps and jobs under cancelled() run', async () => {
    const { id } = await start('cancel.yml');
    const slowLog = async () => printed(await belfry.log('acme/app', id, 'slow'));
    await eventually(async () => expect(await slowLog()).toHaveLength(1));
    const [pid] = await slowLog();
    await belfry.api('POST', `/runs/acme/app/${id}/cancel`);
    await eventually(() => expect(() => process.kill(Number(pid), 0)).toThrow('ESRCH'));
    await eventually(async () => expect(await slowLog()).toEqual([pid, 'cleaned up']));
    const ended = await belfry.finished('acme/app', id);
    expect(ended.status).toBe('cancelled');
    expect(outcomes(ended)).toMatchObject({
      slow: ['cancelled', pid, 'cleaned up'],
      'on-cancel': ['success', 'cancelled'],
    });
  });

  test('a value that looks like an expression stays text', async () => {
    const title = "it's ${{ github.repository }}";
    expect(outcomes(await run('text.yml', { title }))).toEqual({ 'show.0': ['success', title, title, title, title] });
  });

  test('a job checks out an archive, uses a local action, and passes an artifact on', async () => {
    expect(outcomes(await run('checkout.yml'))).toEqual({
      build: ['success', 'checked out, no history', 'hello, workspace'],
      ship: ['success', 'checked out'],
    });
  });

  test('with a clone token, it clones from Gitea', async () => {
    const commit = await (await installation.createRepo('acme/cloned')).push(FILES);
    const token = await gitea.addUser('cloner', ['read:repository']);
    await gitea.api('PUT', '/repos/acme/cloned/collaborators/cloner', { permission: 'read' });
    const tokenFile = join(installation.dir, 'clone-token.txt');
    writeFileSync(tokenFile, `cloner:${token}\n`);
    await installation.addRepo('acme/cloned', '--clone-token-file', tokenFile);
    const ended = await run('checkout.yml', {}, 'acme/cloned');
    expect(outcomes(ended).build).toEqual(['success', `checked out, ${commit}`, 'hello, workspace']);
    expect(ended.jobs.build.log).not.toContain(token);
  });

  test('a job that fails outside its steps says so', async () => {
    const { build } = (await run('missing-action.yml')).jobs;
    expect(build).toMatchObject({ status: 'failure', reason: expect.stringContaining('"stock" reported a failure') });
    expect(build.log).toContain('no-such-ref');
  });

  test('an ephemeral runner goes with its job', async () => {
    const runner = await startStockRunner(installation, 'brief', { label: 'single-use', flags: ['--ephemeral'] });
    const names = async () => (await belfry.api('GET', '/runners')).map(({ name }) => name);
    expect(await names()).toEqual(['brief', 'stock']);
    expect(outcomes(await run('ephemeral.yml'))).toEqual({ build: ['success', 'done'] });
    await runner.exited;
    expect(await names()).toEqual(['stock']);
  });
});
