import { build } from 'esbuild';
import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { globSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { extract } from 'tar';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { FUNCTIONS } from '../../../lib/platform/aws/resources.ts';
import { adminApi } from '../../../lib/apps/local/admin-api.ts';
import { commitFiles, WAIT } from '../../support/server.ts';
import { ONE_JOB } from '../../support/world.ts';

const project = mkdtempSync(join(tmpdir(), 'belfry-package-'));
const installed = join(project, 'node_modules/belfry');
let manifest, declared, files;

// Installs without a registry. The packages that the tarball declares are linked from the checkout, and no others.
beforeAll(async () => {
  const flags = ['--json', '--ignore-scripts', '--offline', '--no-update-notifier', '--pack-destination', project];
  const [packed] = JSON.parse((await promisify(execFile)('npm', ['pack', ...flags])).stdout);
  mkdirSync(installed, { recursive: true });
  await extract({ file: join(project, packed.filename), cwd: installed, strip: 1 });
  files = packed.files.map(({ path }) => path);
  manifest = JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8'));
  declared = Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies });
  for (const name of declared) {
    const link = join(project, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve('node_modules', name), link, 'junction');
  }
});
afterAll(() => rmSync(project, { recursive: true }));

it('holds what its manifest names and every function, and no sources', () => {
  const exported = Object.values(manifest.exports).flatMap((to) => (to.default ? Object.values(to) : to));
  const bundles = Object.values(FUNCTIONS).map(({ entry }) => `dist/functions/${entry}/index.mjs`);
  for (const path of [manifest.bin.belfry, ...exported, ...bundles]) expect(files).toContain(path.replace('./', ''));
  expect(files.filter((path) => /(?<!\.d)\.tsx?$/.test(path))).toEqual([]);
});

it('declares every package that it imports, also in commands that no test runs from here', async () => {
  const entryPoints = globSync(['bin/*.js', 'dist/{cli,cdk}/*.js'], { cwd: installed });
  const options = { bundle: true, external: ['*'], platform: 'node', format: 'esm', write: false, metafile: true };
  const { metafile } = await build({ ...options, absWorkingDir: installed, entryPoints, outdir: 'unwritten' });
  const imported = Object.values(metafile.outputs)
    .flatMap(({ imports }) => imports.map(({ path }) => path))
    .filter((path) => !path.startsWith('.') && !isBuiltin(path))
    .map((path) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]);
  expect(imported).toContain('commander');
  expect(imported.filter((name) => !declared.includes(name))).toEqual([]);
});

it('lets another CDK app synthesize the construct', { timeout: 120_000 }, async () => {
  const app = `
    import { App, Stack } from 'aws-cdk-lib';
    import { Belfry } from 'belfry/cdk';
    new Belfry(new Stack(new App(), 'Tools'), 'Belfry', { minInterval: '15m' });`;
  writeFileSync(join(project, 'app.mjs'), app);
  const outdir = join(project, 'cdk.out');
  await promisify(execFile)(process.execPath, ['app.mjs'], { cwd: project, env: { CDK_OUTDIR: outdir } });

  const { Resources } = JSON.parse(readFileSync(join(outdir, 'Tools.template.json'), 'utf8'));
  const functions = Object.values(Resources).filter(({ Type }) => Type === 'AWS::Lambda::Function');
  const intervals = functions.map(({ Properties }) => Properties.Environment.Variables.BELFRY_MIN_INTERVAL);
  expect(intervals).toEqual(Object.keys(FUNCTIONS).map(() => '15m'));
  expect(globSync('asset.*/index.mjs', { cwd: outdir })).toHaveLength(functions.length);
});

it('serves the console, and fires a build', { timeout: 120_000 }, async () => {
  const server = fork(join(installed, manifest.bin.belfry), ['serve', '--port', '0'], {
    cwd: project,
    env: { PATH: process.env.PATH, BELFRY_ADMIN_TOKEN: 'token-for-tests' },
    execArgv: ['--import', import.meta.resolve('../../support/shifted-clock.js')],
    silent: true,
  });
  const closed = once(server, 'close');
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await closed;
  });
  let output = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (data) => (output += data));
  await vi.waitUntil(() => output.includes('BELFRY_TOKEN=') || server.exitCode !== null, WAIT);
  expect(output).toContain('BELFRY_URL=');
  const url = /BELFRY_URL=(\S+)/.exec(output)[1];
  expect((await fetch(`${url}/-/assets/main.js`)).status).toBe(200);

  const api = adminApi(url, 'token-for-tests');
  // A jump of the clock would expire the token with which the built-in runner is registering.
  await vi.waitUntil(async () => (await api('GET', '/runners')).length > 0, WAIT);
  const setClock = (time) => new Promise((sent) => server.send({ shift: Date.parse(time) - Date.now() }, sent));
  await setClock('2031-01-06T11:00:00Z');
  const repo = commitFiles(join(project, 'app'), { 'ci.yml': ONE_JOB.replace('make', 'test -f ci.yml') });
  await api('POST', '/repos', { org: 'acme', name: 'app', host: 'git', url: repo });
  const schedule = await api('POST', '/schedules/acme/app', { name: 'noon', entry: '0 12 * * *', workflow: 'ci.yml' });
  // Saving a schedule queues the slots that are near, so the test need not wait for a tick.
  await setClock('2031-01-06T11:59:59Z');
  await api('PATCH', '/schedules/acme/app/noon', { overlap: 'allow' });

  const run = await vi.waitUntil(() => api('GET', '/runs/acme/app').then(([run]) => run?.finished_at && run), WAIT);
  expect(run).toMatchObject({ event: 'schedule', scheduled_for: schedule.next_run, status: 'success' });
});
