import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { belfry } from './support.ts';

const FILE = '.github/workflows/tidy.yml';
const TIDY = `on: [push, workflow_dispatch]
permissions: { contents: write }
jobs:
  tidy:
    runs-on: linux
    container: node
    steps:
      - uses: actions/checkout@v4
      - uses: ./tools/save
`;
const FILES = {
  [FILE]: TIDY,
  'wide.yml': Buffer.from(`\ufeff${TIDY.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'tools/save/action.yml': `runs:
  using: composite
  steps:
    - { name: Save, run: git push, shell: bash, if: github.event_name == 'push' }`,
  'typo.yml': 'jobs: {a: {runs-on: linux, steps: [{uses: actions/checkout@v4, with: {depth: 3}}]}}',
  'broken.yml': 'jobs: {}',
};

const cwd = mkdtempSync(join(tmpdir(), 'belfry-needs-'));
for (const [name, content] of Object.entries(FILES)) {
  mkdirSync(dirname(join(cwd, name)), { recursive: true });
  writeFileSync(join(cwd, name), content);
}
afterAll(() => rmSync(cwd, { recursive: true }));

const check = (words) => belfry(`check ${words}`, { cwd });
const json = async (words) => JSON.parse((await check(`${words} --json`)).stdout);

test('names each place, its cause and what to do, and still exits with 0', async () => {
  const { code, stdout } = await check(FILE);
  expect(code).toBe(0);
  expect(stdout.split('\n')).toEqual([
    `${FILE}:6:5: will not work: job "tidy": The job runs in a container. Use a stock runner.`,
    'tools/save/action.yml:4:21: will not work: job "tidy", step "Save", on push: "git push" pushes with github.token. ' +
      "Set the repo's host_token to write.",
    `${FILE}: valid`,
    `${FILE}: verdict: needs host_token write and a stock runner`,
    '',
  ]);
});

test('keeps the released fields of --json, whatever the encoding', async () => {
  const [plain, wide, broken] = await json(`${FILE} wide.yml broken.yml`);
  expect(plain).toMatchObject({
    errors: [],
    warnings: [{ line: 6, message: expect.stringContaining('"container"') }],
    schedules: [],
    verdict: 'needs',
    needs: ['host-token-write', 'stock-runner'],
    labels: ['linux'],
  });
  expect(wide).toEqual({ ...plain, file: 'wide.yml' });
  expect(broken.verdict).toBe('invalid');
});

test.each([
  ['--host-token WRITE --runner stock', { verdict: 'runs', warnings: [], findings: [] }],
  ['--event workflow_dispatch', { needs: ['stock-runner'] }],
  ['--host-token write --runner both --labels mac,gpu', { needs: ['runner-label'] }],
])('%s', async (flags, expected) => expect(await json(`${FILE} ${flags}`)).toMatchObject([expected]));

test.each(['--host-token admin', '--runner big', '--event nightly', '--repo app'])('refuses %s', async (flag) => {
  const { code, stderr } = await check(`${FILE} ${flag}`);
  expect(code).not.toBe(0);
  expect(stderr).toContain(flag.split(' ')[0]);
});

test('warns of an input that the built-in action lacks', async () =>
  expect((await check('typo.yml')).stdout).toContain(
    'warning: Belfry\'s actions/checkout does not use the input "depth"',
  ));
