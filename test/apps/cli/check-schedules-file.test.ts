import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { ONE_JOB } from '../../support/world.ts';
import { belfry } from './support.ts';

const FILE = '.belfry/schedules.yml';
const NIGHTLY = "schedules:\n  nightly:\n    cron: '0 2 * * *'\n    workflow: ci.yml\n";

function check(files, ...words) {
  const cwd = mkdtempSync(join(tmpdir(), 'belfry-check-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  return belfry(['check', ...Object.keys(files), ...words], { cwd });
}

it('lists the schedules, and still takes a workflow of the same name as a workflow', async () => {
  const files = { [FILE]: NIGHTLY, 'ci.yml': ONE_JOB, '.belfry/workflows/schedules.yml': ONE_JOB };
  const { code, stdout } = await check(files);
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /^\.belfry\/schedules.yml:2:3: schedule: nightly: 0 2 \* \* \* \(.+\)\n.*schedules.yml: valid\n/,
  );
});

it('warns of a workflow that is not there', async () => {
  expect(JSON.parse((await check({ [FILE]: NIGHTLY }, '--json')).stdout)).toMatchObject([
    {
      errors: [],
      warnings: [{ line: 2, message: 'This working copy has no workflow "ci.yml".' }],
      schedules: [{ name: 'nightly', entry: '0 2 * * *', timezone: 'UTC' }],
    },
  ]);
});

it.each([
  [{ [FILE]: `${NIGHTLY}    retry: 2\n` }, `${FILE}:5:5: error: Unknown field "retry"`],
  [{ '.belfry/schedules.yaml': NIGHTLY }, `Belfry reads only ${FILE}`],
])('fails on an error, and names its place', async (files, error) => {
  expect(await check(files)).toMatchObject({ code: 1, stderr: expect.stringContaining(error) });
});
