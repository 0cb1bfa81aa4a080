import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';

const run = promisify(execFile);

// npm takes what is committed, so changes in the working tree are not part of this test.
it('installs from a git URL, with a working command and construct', { timeout: 600_000 }, async ({ skip }) => {
  if (!existsSync('.git')) skip('this folder is no git checkout');
  const project = mkdtempSync(join(tmpdir(), 'belfry-from-git-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  // The lock file pins the versions that `npm ci` has left in npm's cache, so no registry is asked.
  const lock = JSON.parse(readFileSync('package-lock.json', 'utf8'));
  const packages = { ...lock.packages, '': { name: 'consumer' } };
  writeFileSync(join(project, 'package-lock.json'), JSON.stringify({ lockfileVersion: 3, packages }));
  writeFileSync(join(project, 'package.json'), JSON.stringify({ name: 'consumer', private: true }));
  const settings = { offline: 'true', audit: 'false', fund: 'false', update_notifier: 'false' };
  const env = { ...process.env };
  for (const [name, value] of Object.entries(settings)) env[`npm_config_${name}`] = value;

  await run('npm', ['install', `git+${pathToFileURL(process.cwd())}`], { cwd: project, env }).catch((error) => {
    if (error.stderr?.includes('ENOTCACHED')) skip("npm's cache lacks a package; run npm ci");
    throw error;
  });

  const command = join(project, 'node_modules/.bin/belfry');
  const next = await run(command, ['next', '0 4 * * *', '--from', '2027-01-01', '--count', '1', '--json']);
  expect(JSON.parse(next.stdout).next).toEqual(['2027-01-01T04:00:00Z']);
  const app = `
    import { App, Stack } from 'aws-cdk-lib';
    import { Belfry } from 'belfry/cdk';
    new Belfry(new Stack(new App(), 'Tools'), 'Belfry');`;
  writeFileSync(join(project, 'app.mjs'), app);
  await run(process.execPath, ['app.mjs'], { cwd: project, env: { CDK_OUTDIR: join(project, 'cdk.out') } });
  expect(readFileSync(join(project, 'cdk.out/Tools.template.json'), 'utf8')).toContain('AWS::Lambda::Function');
});
