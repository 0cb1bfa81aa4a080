import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { file, job } from '../../execution/runs/support.ts';
import { grown, SQUARE } from '../../formats/workflow/costly.ts';
import { belfry } from './support.ts';

const CI = '.belfry/workflows/ci.yml';
const costly = `\${{ ${grown(6)} }}`;

function checkout(files) {
  const cwd = mkdtempSync(join(tmpdir(), 'belfry-budget-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(cwd, path)), { recursive: true });
    writeFileSync(join(cwd, path), text);
  }
  return { cwd };
}

test('check and plan refuse names that grow in a matrix, and say where', async () => {
  const io = checkout({ [CI]: file({ a: job({ name: costly, strategy: SQUARE }) }) });
  const checked = await belfry(`check ${CI}`, io);
  expect(checked.code).toBe(1);
  expect(checked.stderr).toMatch(/ci\.yml:7:5: error: jobs\.a\.name: .*builds too much text/);
  expect(await belfry(`plan ${CI}`, io)).toMatchObject({ code: 1, stderr: expect.stringContaining('jobs.a.name: ') });
});

test.each([
  [
    'a job that awaits outputs',
    { a: job(), b: job({ needs: 'a', if: 'needs.a.outputs.go', name: costly, strategy: SQUARE }) },
    'jobs.b.name',
  ],
  [
    'a job after one that only a run can plan',
    { a: job({ 'runs-on': '${{ fromJSON(vars.A) }}' }), b: job({ name: costly, strategy: SQUARE }) },
    'jobs.b.name',
  ],
  [
    'one event only',
    { a: job({ name: `\${{ github.event_name == 'workflow_dispatch' && ${grown(6)} }}`, strategy: SQUARE }) },
    'jobs.a.name',
  ],
  ['what only a runner evaluates', { a: job({ env: { A: `\${{ ${grown(8)} }}` } }) }, 'jobs.a.env.A'],
  ['a called workflow', { a: { uses: './.belfry/workflows/called.yml', strategy: SQUARE } }, 'jobs.a.uses: '],
])('check finds the excess in %s', async (_, jobs, location) => {
  const called = file({ inner: job({ name: costly }) }, { on: 'workflow_call' });
  const io = checkout({ [CI]: file(jobs), '.belfry/workflows/called.yml': called });
  expect(await belfry(`check ${CI}`, io)).toMatchObject({ code: 1, stderr: expect.stringContaining(location) });
});

test('check passes a workflow that only a run can plan', async () => {
  const io = checkout({ [CI]: file({ a: job({ strategy: { matrix: '${{ fromJSON(vars.MATRIX) }}' } }) }) });
  expect(await belfry(`check ${CI}`, io)).toMatchObject({ code: 0, stdout: expect.stringContaining(`${CI}: valid\n`) });
});
