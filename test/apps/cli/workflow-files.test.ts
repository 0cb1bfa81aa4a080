import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { belfry } from './support.ts';

const job = (more = '') => `{runs-on: linux, steps: [run: make], ${more}}`;
const FILES = {
  'broken.yml': `jobs:\n  a: ${job('needs: z')}`,
  'nightly.yml': `
on:
  issues:
  push: { branches: [trunk] }
  schedule: [cron: 0 3 * * *, cron: 0 4 * * 0]
  workflow_dispatch: { inputs: { deep: { type: boolean, default: false } } }
jobs:
  report: ${job('needs: [build, deep], if: always()')}
  build:
    strategy: { matrix: { os: [linux, mac] } }
    runs-on: \${{ matrix.os }}
    outputs: { list: x }
    steps: [{ name: Compile, run: make }]
  deep: ${job('if: inputs.deep')}
  after-deep: ${job('needs: deep')}
  weekly: ${job(`if: "github.event.schedule == '0 4 * * 0' || github.event.schedule_name == 'weekly'"`)}
  trunk: ${job(`if: "github.event_name == 'push' && github.ref_name == 'trunk' && vars.ON"`)}
  gated: ${job(`needs: build, if: "github.event_name == 'schedule' && needs.build.outputs.list"`)}`,
  'dynamic.yml': `jobs:
  list: ${job('outputs: {all: x}')}
  each: ${job('needs: list, strategy: {matrix: "${{ fromJSON(needs.list.outputs.all) }}"}')}
  last: ${job('needs: each')}`,
  'ci/caller.yml': `jobs:
  call: { uses: $/ci/called.yml, strategy: { matrix: { os: [a, b] } }, with: { os: "\${{ matrix.os }}" } }
  far: { uses: acme/tools/ci.yml@v1, needs: call }`,
  'ci/called.yml': `on: {workflow_call: {inputs: {os: {type: string}}}}
jobs: { test: { runs-on: "\${{ inputs.os }}", steps: [run: make] } }`,
  'loop.yml': 'on: workflow_call\njobs: { again: { uses: ./loop.yml } }',
  '.vela.yml': `version: "1"
steps:
  - { name: night, image: alpine, commands: [make], ruleset: { event: schedule, target: nightly } }
  - { name: week, image: alpine, commands: [make], ruleset: { event: schedule, target: weekly } }`,
};

const cwd = mkdtempSync(join(tmpdir(), 'belfry-files-'));
mkdirSync(join(cwd, 'ci'));
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(cwd, name), text);
afterAll(() => rmSync(cwd, { recursive: true }));

const run = (line: string | string[]) => belfry(line, { cwd });
async function plan(line: string, ...more: string[]) {
  const { stdout, stderr, code } = await run(['plan', '--json', ...line.split(' '), ...more]);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout).jobs;
}

describe('check', () => {
  test('lists warnings and schedules, and succeeds', async () => {
    const { code, stdout } = await run('check nightly.yml');
    expect(code).toBe(0);
    expect(stdout).toMatch(/^nightly.yml:3:3: warning: .*\nnightly.yml:5:20: schedule: 0 3 \* \* \* \(At 03:00/);
    expect(stdout).toContain('nightly.yml: valid, with 1 warning\n');
  });

  test('goes on past a bad file, and fails with the cause on standard error', async () => {
    const { code, stdout, stderr } = await run('check broken.yml gone.yml .vela.yml --json');
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject([
      { file: 'broken.yml', errors: [{ line: 2, column: 50, message: expect.stringContaining('"z"') }] },
      { file: 'gone.yml', errors: [{ message: 'There is no such file.' }] },
      { file: '.vela.yml', errors: [], schedules: [] },
    ]);
    expect(stderr).toMatch(/^broken.yml:2:50: error: [^]*Found 2 errors in 2 files/);
  });
});

describe('plan', () => {
  test('gives one item for each matrix job', async () => {
    const steps = [{ name: 'Compile' }];
    expect(await plan('nightly.yml')).toEqual([
      { id: 'build', name: 'build (linux)', matrix: { os: 'linux' }, needs: [], runs_on: ['linux'], steps },
      { id: 'build', name: 'build (mac)', matrix: { os: 'mac' }, needs: [], runs_on: ['mac'], steps },
      {
        id: 'report',
        name: 'report',
        matrix: {},
        needs: ['build', 'deep'],
        runs_on: ['linux'],
        steps: [{ name: 'Run make' }],
      },
    ]);
  });

  test.each([
    [['nightly.yml --var ON=1'], 'build build report trunk'],
    [['nightly.yml --event workflow_dispatch --input deep=true'], 'build build deep report after-deep'],
    [['nightly.yml --event schedule'], 'build build report gated?'],
    [['nightly.yml --schedule weekly'], 'build build report weekly gated?'],
    [['nightly.yml --schedule', '0 4 * * 0'], 'build build report weekly gated?'],
    [['dynamic.yml'], 'list each? last'],
    [['ci/caller.yml'], 'call/test call/test far?'],
  ])('%j starts %s', async ([line, ...more], expected) => {
    const jobs = await plan(line!, ...more);
    expect(jobs.map(({ id, deferred }) => id + (deferred ? '?' : '')).join(' ')).toBe(expected);
  });

  test("a called workflow gets each matrix job's inputs", async () => {
    expect((await plan('ci/caller.yml'))[1]).toMatchObject({ name: 'call (b) / test', runs_on: ['b'] });
  });

  test("a Vela pipeline's steps follow the schedule's name", async () => {
    expect((await plan('.vela.yml --schedule weekly'))[0].steps).toEqual([{ name: 'clone' }, { name: 'week' }]);
  });

  test.each([
    ['nightly.yml --event pull_request', 'does not listen to pull_request'],
    ['nightly.yml --event issues', 'never raises "issues"'],
    ['nightly.yml --branch main', 'leave out "main"'],
  ])('%s starts nothing, and says why', async (line, reason) => {
    expect(await run(`plan ${line}`)).toEqual({
      code: 0,
      stdout: expect.stringContaining('starts nothing'),
      stderr: expect.stringContaining(reason),
    });
  });

  test.each([
    ['broken.yml', 'broken.yml:2:50: '],
    ['loop.yml', 'calling itself'],
    ['nightly.yml --event push --schedule a', 'cannot go with'],
    ['nightly.yml --input deep=true', 'push has no inputs'],
    ['nightly.yml --event schedule --input deep=maybe', 'maybe'],
    ['nightly.yml --var ON', 'key=value'],
  ])('%s is refused', async (line, cause) => {
    expect(await run(`plan ${line}`)).toEqual({ code: 1, stdout: '', stderr: expect.stringContaining(cause) });
  });
});
