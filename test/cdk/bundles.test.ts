import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, it } from 'vitest';
import { FUNCTIONS, QUEUES, SECRETS, VARIABLES } from '../../lib/platform/aws/resources.ts';
import { bundleFunction } from '../../scripts/bundles.ts';

const folder = mkdtempSync(join(tmpdir(), 'belfry-bundles-'));
afterAll(() => rmSync(folder, { recursive: true }));

const evaluate = (code, options) =>
  execFileSync(process.execPath, ['--input-type=module', '--eval', code], { encoding: 'utf8', ...options }).trim();

it.each(Object.values(FUNCTIONS))('$entry loads with no node_modules in reach', ({ entry }) => {
  cpSync(`dist/functions/${entry}`, join(folder, entry), { recursive: true });
  const names = [...Object.values(QUEUES), ...Object.values(SECRETS)].map(({ variable }) => variable);
  const env = {
    ...Object.fromEntries([...names, ...Object.values(VARIABLES)].map((name) => [name, 'unused'])),
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
  const code = "console.log(typeof (await import('./index.mjs')).handler)";
  expect(evaluate(code, { cwd: join(folder, entry), env })).toBe('function');
});

it('keeps ical.js out of every function but the API', () => {
  const hasIcal = (entry) => readFileSync(`dist/functions/${entry}/index.mjs.map`, 'utf8').includes('/ical.js/');
  const entries = Object.values(FUNCTIONS).map(({ entry }) => entry);
  expect(entries.filter(hasIcal)).toEqual(['api']);
});

it('puts the built-in actions beside the runner service, as one file that needs no node_modules', () => {
  cpSync('dist/functions/runner-service/builtins/index.cjs', join(folder, 'builtins.cjs'));
  const code = "console.log(typeof (await import('./builtins.cjs')).default.runStep)";
  expect(evaluate(code, { cwd: folder })).toBe('function');
});

it.each(['belfry', 'belfry/cdk'])('%s exports the construct', (name) => {
  expect(evaluate(`console.log((await import('${name}')).Belfry.name)`)).toBe('Belfry');
});

it.each([
  ...['local', 'cli', 'runner'].map((edge) => [
    `reaches lib/apps/${edge}`,
    {
      'entry.ts': "export { handler } from './lib/shared.ts'",
      'lib/shared.ts': `export { handler } from './apps/${edge}/tool.ts'`,
      [`lib/apps/${edge}/tool.ts`]: 'export const handler = () => {}',
    },
    `lib/shared.ts imports lib/apps/${edge}/tool.ts`,
  ]),
  ['has no handler', { 'entry.ts': 'export const other = 1' }, 'does not export "handler"'],
])('the build refuses a function that %s', async (_, files, message) => {
  const root = mkdtempSync(join(folder, 'project-'));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  await expect(bundleFunction('entry.ts', join(root, 'dist'), root)).rejects.toThrow(message);
});
