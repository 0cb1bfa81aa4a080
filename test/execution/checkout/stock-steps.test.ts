import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { parse } from 'yaml';
import { fakeServer, GRANT_TOKEN } from '../../apps/runner/fake-server.ts';
import { useWorld } from '../../support/world.ts';
import { hostedRepo, listen, startJob, tempFolder } from './support.ts';

const world = useWorld();
const uses = 'actions/checkout@v4';
const stepsOf = (task) => parse(Buffer.from(task.workflowPayload).toString()).jobs.build.steps;

/** Runs a rewritten step as a runner would. */
function execute(task, index, cwd, sha = task.context.sha) {
  const step = stepsOf(task)[index];
  const env = {
    PATH: process.env.PATH,
    GITHUB_SHA: sha,
    GITHUB_REPOSITORY: 'acme/app',
    ...step.env,
    BELFRY_JOB_TOKEN: task.context.token,
  };
  expect(step.run).not.toContain('${{');
  const script = join(tempFolder({ script: step.run }), 'script');
  return new Promise((resolve) =>
    execFile(process.execPath, [script], { cwd, env }, (error, out, err) => resolve({ ok: !error, log: out + err })),
  );
}

it('points the original action at the host, with the token as a secret', async () => {
  const location = { 'github-server-url': 'https://git.example.com', repository: 'acme/app' };
  const token = '${{ secrets.BELFRY_CHECKOUT_TOKEN }}';
  const cases = [
    [{ 'fetch-depth': '0' }, { ...location, token, 'fetch-depth': '0' }],
    [
      { Token: '${{ github.token }}', repository: '${{ github.repository }}' },
      { ...location, token },
    ],
    [
      { repository: 'acme/lib', token: '${{ secrets.A }}' },
      { ...location, repository: 'acme/lib', token: '${{ secrets.A }}' },
    ],
    [{ 'github-server-url': 'https://other.example.com' }, { 'github-server-url': 'https://other.example.com' }],
    [{ repository: 'acme/lib' }, undefined],
  ];
  const seen = await hostedRepo(world, { app: true, steps: cases.map(([inputs]) => ({ uses, with: inputs })) });
  const { task, runner } = await startJob(world);
  expect(stepsOf(task).map((step) => step.with)).toEqual(cases.map(([, inputs]) => inputs));
  expect(task.secrets.BELFRY_CHECKOUT_TOKEN).toBe('minted-1');
  await runner.finish(task);
  expect(seen.revoked).toEqual(['minted-1']);
});

it('names the commit when the repo has another name on its host', async () => {
  await hostedRepo(world, { cloneToken: 's3cret', cloneUrl: 'https://git.example.com/a/b.git', steps: [{ uses }] });
  const { task, run } = await startJob(world);
  expect(stepsOf(task)[0].with).toMatchObject({ repository: 'a/b', ref: run.commit });
});

it('fetches with git itself where the original cannot log in', async () => {
  const git = await fakeServer();
  await listen(world);
  await hostedRepo(world, {
    cloneToken: `x-access-token:${GRANT_TOKEN}`,
    cloneUrl: `${git.url}/repo`,
    steps: [{ uses }],
  });
  const folder = tempFolder();
  const result = await execute((await startJob(world)).task, 0, folder, git.sha);
  expect(result).toMatchObject({ ok: true, log: expect.stringContaining(`::add-mask::${GRANT_TOKEN}`) });
  expect(readFileSync(join(folder, 'file.txt'), 'utf8')).toBe('wanted\n');
});

it('replaces the checkout of an archive and the artifact steps with scripts, and names what it cannot do', async () => {
  const [upload, download] = ['actions/upload-artifact@v4', 'actions/download-artifact@v4'];
  const refused = [
    [{ uses, with: { submodules: true } }, '"submodules"'],
    [{ uses, with: { ref: 'other' } }, '"ref"'],
    [{ uses, with: { path: '../beside' } }, 'outside the workspace'],
    [{ uses: upload, with: { path: 'out/*.js' } }, 'no pattern'],
    [{ uses: download, with: { name: 'missing' } }, 'no artifact "missing"'],
  ];
  const steps = [
    { uses, id: 'code', if: 'always()', with: { path: 'own' } },
    { uses: upload, with: { name: "it's $(built)", path: 'out' } },
    { uses: download, with: { name: "it's $(built)", path: 'back' } },
  ];
  await listen(world);
  await hostedRepo(world, { steps: [...steps, ...refused.map(([step]) => step)] });
  const { task } = await startJob(world);
  expect(stepsOf(task)[0]).toMatchObject({ id: 'code', if: 'always()', name: uses });
  const big = randomBytes(9 * 2 ** 20);
  const folder = tempFolder({ 'out/-big': big, 'out/.env': 'hidden' });
  for (const index of steps.keys())
    expect(await execute(task, index, folder)).toEqual({ ok: true, log: expect.any(String) });
  expect(readFileSync(join(folder, 'own/src/a.txt'), 'utf8')).toBe('from the archive');
  expect(readdirSync(join(folder, 'back'))).toEqual(['-big']);
  expect(readFileSync(join(folder, 'back/-big')).equals(big)).toBe(true);
  for (const [index, [, text]] of refused.entries())
    expect(await execute(task, steps.length + index, folder)).toEqual({
      ok: false,
      log: expect.stringContaining(text),
    });
});

it('follows the version of the artifact actions', async () => {
  const download = (version, inputs) => ({ uses: `actions/download-artifact@${version}`, with: inputs });
  const steps = [
    { uses: 'actions/upload-artifact@v7', with: { path: 'out', archive: false } },
    { uses: 'actions/upload-artifact@v7', with: { path: 'out', name: 'aXtxt' } },
    download('v4', { pattern: '?.t*', path: 'old' }),
    download('v5', { pattern: '?.t*', path: 'new' }),
  ];
  await listen(world);
  await hostedRepo(world, { steps });
  const { task } = await startJob(world);
  const folder = tempFolder({ 'out/deep/a.txt': 'a' });
  for (const index of steps.keys()) expect(await execute(task, index, folder)).toMatchObject({ ok: true });
  expect(readdirSync(join(folder, 'old'), { recursive: true })).toEqual(['a.txt', 'a.txt/a.txt']);
  expect(readFileSync(join(folder, 'new/a.txt'), 'utf8')).toBe('a');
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
