import { expect, test } from 'vitest';
import { callOutputs, runName, workflowConcurrency } from '../../../lib/formats/workflow/jobs.ts';
import { resolveCallSecrets, secretNamesIn } from '../../../lib/formats/workflow/secrets.ts';
import { withJob, withSteps } from './files.ts';
import { legOf, NOTHING, plan, workflowOf } from './planning.ts';

const X = '${{ fromJSON(vars.x) }}';
const runsOn = (labels: string) => `jobs:\n  a:\n    runs-on: ${labels}\n    steps: [run: y]`;

test('a job is named by its id and has six hours, unless it says otherwise', () => {
  expect(plan(withJob())).toMatchObject({ isMatrix: false, failFast: true });
  expect(legOf(withJob())).toMatchObject({ name: 'a', matrix: {}, runsOn: ['linux'], timeout: 21_600_000 });
  expect(legOf(withJob('name: Build', 'timeout-minutes: 0.5'))).toMatchObject({ name: 'Build', timeout: 30_000 });
});

test.each([
  ['[x, " x ", 64]', ['x', '64']],
  [`[x, "${X}"]`, ['x', 'y', 'z']],
  ['{group: big, labels: x}', ['x']],
  ['{group: big}', ['big']],
])('runs-on: %s', (labels, expected) => {
  expect(legOf(runsOn(labels), { vars: { x: '["y", "z"]' } }).runsOn).toEqual(expected);
});

test.each([
  ['{name: Test, run: make}', 'Test'],
  ['{name: "", run: make}', 'Run make'],
  ['run: "\\n  make all \\nmake test"', 'Run make all'],
  [`run: ${'x'.repeat(200)}`, `Run ${'x'.repeat(93)}...`],
  ['run: ${{ vars.x }} ${{ env.A }} ${{ github.workspace }}', 'Run 1 ${{ env.A }} ${{ github.workspace }}'],
])('the step %s is shown as %s', (step, name) => {
  expect(legOf(withSteps(`- ${step}`), { vars: { x: '1' } }).steps).toEqual([name]);
});

test.each([
  ['', ['a (x, 20)', 'a (y, z)']],
  ['name: Test', ['Test (x, 20)', 'Test (y, z)']],
  ['name: ${{ matrix.n.v }}', ['20', 'a (y, z)']],
])('matrix jobs with %j are named %j', (line, names) => {
  const matrix = 'strategy: {matrix: {os: x, n: [{v: 20, w: ""}], include: [{e: 1}, {e: z, os: y}]}}';
  expect(plan(withJob(matrix, line)).legs.map(({ name }) => name)).toEqual(names);
});

test.each([
  [X, '{"matrix": {"n": [1, 2]}}'],
  [`{matrix: "${X}"}`, "{'n': [1, 2]}"],
  [`{matrix: {n: "${X}"}}`, '[1, 2]'],
  [`{matrix: {n: [1, "${X}"]}}`, '2'],
  [`{matrix: {include: "${X}"}}`, '[{"n": 1}, {"n": 2}]'],
])('strategy: %s expands %s', (strategy, x) => {
  const { legs } = plan(withJob(`strategy: ${strategy}`), { vars: { x } });
  expect(legs.map(({ matrix }) => matrix)).toEqual([{ n: 1 }, { n: 2 }]);
});

test.each([
  [withJob(`strategy: {matrix: {n: "${X}"}}`), '[1,', /strategy: .*fromJSON\(vars.x\).*"\[1,"/],
  [withJob(`strategy: {matrix: {n: "${X}"}}`), '[]', /matrix.n: .*empty list.*fromJSON\(vars.x\).* gave \[\]/],
  [withJob(`strategy: {matrix: "${X}"}`), '{"include": []}', /matrix: .*no jobs.*gave \{"include":\[\]\}/],
  [withJob('strategy: {matrix: "${{ vars.nope }}"}'), '', /vars.nope.* gave null/],
  [withJob('strategy: {matrix: {n: "${{ vars.nope }}"}}'), '', /vars.nope.* gave null/],
  [withJob('strategy: {matrix: {n: "${{ vars.x }}"}}'), '[1]', /through fromJSON/],
  [withJob(`strategy: {max-parallel: "${X}"}`), '1.5', /max-parallel: .*whole number.*gave 1.5/],
  [withJob(`timeout-minutes: ${X}`), '-1', /timeout-minutes: .*above 0/],
  [withJob(`continue-on-error: ${X}`), '"maybe"', /true or false/],
  [withJob(`concurrency: {group: g, queue: max, cancel-in-progress: "${X}"}`), 'true', /cannot go with/],
  [runsOn('${{ vars.nope }}'), '', /runs-on: .*vars.nope.* gave null/],
  [runsOn('${{ vars.x }}'), '${{ 1 }}', /plain text/],
  [runsOn(X), '[]', /between 1 and 20/],
])('bad value %# names its key, expression and value', (text, x, message) => {
  expect(() => plan(text, { vars: { x } })).toThrow(message);
});

test('256 jobs are planned from an output of 1 MiB', () => {
  const list = JSON.stringify(Array.from({ length: 256 }, (_, id) => ({ id, files: 'x'.repeat(4070) })));
  const text = withJob(
    'strategy: {matrix: {shard: "${{ fromJSON(needs.b.outputs.list) }}"}, max-parallel: "${{ vars.x }}"}',
    'concurrency: shard-${{ fromJSON(needs.b.outputs.list)[strategy.job-index].id }}',
    'continue-on-error: ${{ matrix.shard.id == 255 }}',
  );
  const { legs, maxParallel } = plan(text, {
    vars: { x: '4' },
    needs: { b: { result: 'success', outputs: { list } } },
  });
  expect([legs.length, maxParallel]).toEqual([256, 4]);
  expect(legs[255]).toMatchObject({ continueOnError: true, concurrency: { group: 'shard-255', queueMax: false } });
});

test('a call evaluates its inputs now and its secrets later', () => {
  const text = `jobs:
  a:
    uses: ./.github/workflows/b.yml
    strategy: {matrix: {env: [prod]}}
    with: {n: "\${{ strategy.job-total }}"}
    secrets: {key: "\${{ secrets[format('KEY_{0}', matrix.env)] }}", token: "\${{ github.token }}"}`;
  const [leg] = plan(text).legs;
  if (leg?.kind !== 'call' || leg.secrets === 'inherit') throw new Error('Not a call with secrets');
  expect(leg.with).toEqual({ n: 1 });
  const stored = { KEY_PROD: '${{ 1 }}', OTHER: 'o', GITHUB_TOKEN: 't' };
  expect(resolveCallSecrets([leg.secrets], stored)).toEqual({ KEY: '${{ 1 }}', TOKEN: 't', GITHUB_TOKEN: 't' });
  const inner = { a: '${{ secrets.Key }}', b: '${{ secrets.OTHER }}' };
  expect(resolveCallSecrets([leg.secrets, inner], stored)).toEqual({ A: '${{ 1 }}', GITHUB_TOKEN: 't' });
});

test.each([
  ["secrets.c ${{ secrets.b || SECRETS['a'] || env.secrets.d || 'secrets.e' }}", ['A', 'B']],
  ['${{ toJSON(secrets) }}', 'all'],
  ['${{ secrets[matrix.name] }}', 'all'],
])('%s reads the secrets %j', (text, names) => {
  expect(secretNamesIn({ env: [text] })).toEqual(names);
});

test('a workflow has a run name, a group and outputs', () => {
  const workflow = workflowOf(`run-name: \${{ inputs.tag }}
concurrency: {group: "\${{ inputs.tag }}", cancel-in-progress: true}
on: {workflow_call: {outputs: {url: {value: "\${{ jobs.a.outputs.url }}"}}}}
${withJob()}`);
  const tagged = { ...NOTHING, inputs: { tag: 'v1' } };
  expect([runName(workflow, tagged), runName(workflow, NOTHING)]).toEqual(['v1', 'ci.yml']);
  expect(workflowConcurrency(workflow, tagged)).toEqual({ group: 'v1', cancelInProgress: true, queueMax: false });
  expect(workflowConcurrency(workflow, NOTHING)).toBeUndefined();
  expect(callOutputs(workflow, NOTHING, { a: { result: 'success', outputs: { url: 'u' } } })).toEqual({ url: 'u' });
});
