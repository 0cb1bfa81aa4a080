import { execFile } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, beforeEach, expect, it } from 'vitest';
import { parse } from 'yaml';
import { BUILTINS } from '../../../lib/apps/runner/builtins/index.ts';
import { BUILTIN_ACTIONS } from '../../../lib/formats/protocol/builtins.ts';
import { bundleBuiltins } from '../../../scripts/bundles.ts';
import { useWorld } from '../../support/world.ts';
import { hostedRepo, listen, startJob, tempFolder } from './support.ts';

const world = useWorld();
const uses = 'actions/checkout@v4';
const [upload, download] = ['actions/upload-artifact@v4', 'actions/download-artifact@v4'];
const stepsOf = (task) => parse(Buffer.from(task.workflowPayload).toString()).jobs.build.steps;
let bundle;

beforeAll(async () => {
  const folder = mkdtempSync(join(tmpdir(), 'belfry-builtins-'));
  bundle = join(folder, 'built', 'index.cjs');
  await bundleBuiltins(join(folder, 'built'));
  return () => rmSync(folder, { recursive: true });
});
beforeEach(() => world.configure({ BELFRY_BUILTINS_FILE: bundle }));

/** Runs a rewritten step as a runner would. STOCK_NODE names another Node, such as the oldest that is supported. */
function execute(task, index, cwd, temp = tempFolder()) {
  const step = stepsOf(task)[index];
  const values = { 'github.token': task.context.token, 'secrets.BELFRY_JOB_TOKEN': task.secrets.BELFRY_JOB_TOKEN };
  const evaluate = (text) =>
    String(text).replace(/\$\{\{ ?(.*?) ?\}\}/g, (_, name) => values[name] ?? expect.fail(name));
  const env = {
    PATH: process.env.PATH,
    RUNNER_TEMP: temp,
    GITHUB_OUTPUT: join(temp, 'output'),
    ...Object.fromEntries(Object.entries(step.env).map(([name, value]) => [name, evaluate(value)])),
  };
  const [, ...args] = step.shell.split(' ');
  return new Promise((resolve) =>
    execFile(process.env.STOCK_NODE ?? process.execPath, args, { cwd, env }, (error, out, err) =>
      resolve({ ok: !error, log: out + err }),
    ),
  );
}

it('rewrites the actions that the bundle implements, and leaves others alone', async () => {
  expect([...BUILTINS.keys()].sort()).toEqual([...BUILTIN_ACTIONS].sort());
  const others = ['acme/checkout@v4', 'actions/checkout/other@v4'].map((each) => ({ uses: each }));
  const spelled = 'https://github.com/Actions/Checkout@v4';
  await hostedRepo(world, { steps: [{ uses: spelled, id: 'code', if: 'always()' }, ...others] });
  const { task } = await startJob(world);
  const [first, ...rest] = stepsOf(task);
  expect(first).toMatchObject({ id: 'code', if: 'always()', name: spelled, run: spelled });
  expect(rest).toEqual(others);
  expect(Buffer.from(task.workflowPayload).toString()).not.toContain(task.context.token);
});

it('runs checkout and artifact steps from the bundle', async () => {
  const name = "it's $(built)";
  const steps = [
    { uses, with: { path: 'own' } },
    { uses: upload, with: { Name: name, path: 'out/*.xml\n!out/none' } },
    { uses: download, with: { name, path: 'back', 'github-token': 'not-for-the-log' } },
    { uses: download, with: { name: 'missing' } },
  ];
  await listen(world);
  await hostedRepo(world, { steps });
  const { task, run } = await startJob(world);
  const big = randomBytes(9 * 2 ** 20);
  const [folder, temp] = [tempFolder({ 'out/-big.xml': big, 'out/.hidden.xml': '', 'out/a.txt': '' }), tempFolder()];
  for (const index of [0, 1, 2]) {
    const { ok, log } = await execute(task, index, folder, temp);
    expect(ok, log).toBe(true);
    expect(log).not.toMatch(/^::error|not-for-the-log/m);
  }
  expect(readFileSync(join(folder, 'own/src/a.txt'), 'utf8')).toBe('from the archive');
  expect(readFileSync(join(temp, 'output'), 'utf8')).toContain(`\n${run.commit}\n`);
  expect(readdirSync(join(folder, 'back'))).toEqual(['-big.xml']);
  expect(readFileSync(join(folder, 'back/-big.xml')).equals(big)).toBe(true);
  expect(await execute(task, 3, folder, temp)).toEqual({
    ok: false,
    log: expect.stringMatching(/^::error::.*no artifact "missing"/m),
  });
});

it('gives a job the bundle that its task names, after an upgrade too', async () => {
  await listen(world);
  await hostedRepo(world, { steps: [{ uses }] });
  const before = await startJob(world);
  const newer = 'exports.runStep = () => console.log("the newer bundle");';
  world.configure({ BELFRY_BUILTINS_FILE: join(tempFolder({ newer }), 'newer') });
  const after = await startJob(world);
  expect((await execute(after.task, 0, tempFolder())).log).toBe('the newer bundle\n');
  expect(await execute(before.task, 0, tempFolder())).toEqual({ ok: true, log: expect.stringContaining('Checking') });
});

it('runs no bundle that is damaged, and fetches none for a job that has ended', async () => {
  await listen(world);
  await hostedRepo(world, { steps: [{ uses }] });
  const { task, runner } = await startJob(world);
  const sha256 = createHash('sha256').update(readFileSync(bundle)).digest('hex');
  await world.context.bucket.put(`builtins/${sha256}.json`, JSON.stringify({ source: 'console.log("ran")' }));
  expect(await execute(task, 0, tempFolder())).toEqual({
    ok: false,
    log: '::error::The built-in actions that Belfry sent do not match their checksum.\n',
  });
  const statusFor = async (hash) =>
    (await world.api('GET', `/api/actions/builtins?sha256=${hash}`, undefined, task.context.token)).status;
  expect([await statusFor('0'.repeat(64)), await statusFor('../runs/1')]).toEqual([404, 400]);
  await runner.finish(task);
  expect((await execute(task, 0, tempFolder())).log).toContain('not the token of a running job');
});

it('fails the step, and not the hand-out, if the bundle was not built', async () => {
  world.configure({ BELFRY_BUILTINS_FILE: join(tempFolder(), 'missing') });
  await hostedRepo(world, { steps: [{ uses }] });
  const { task } = await startJob(world);
  expect(await execute(task, 0, tempFolder())).toEqual({ ok: false, log: expect.stringContaining('Build it again') });
});

it('takes a $/ action from an earlier checkout, since the runner cannot clone a hosted repo from Belfry', async () => {
  const own = { uses: '$/tools/hi' };
  await hostedRepo(world, { app: true, steps: [own, { uses, with: { path: 'src' } }, own] });
  const { task } = await startJob(world);
  expect(await execute(task, 0, tempFolder())).toEqual({
    ok: false,
    log: expect.stringContaining('needs an earlier step'),
  });
  expect(stepsOf(task)[2]).toMatchObject({ name: '$/tools/hi', uses: './src/tools/hi' });
});
