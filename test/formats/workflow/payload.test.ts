import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { evaluate, isTrue } from '../../../lib/formats/workflow/expressions.ts';
import { withJob, withSteps } from './files.ts';
import { legOf, payloadOf } from './planning.ts';

test('the payload has one job of the matrix, and means the same in YAML 1.1', () => {
  const job = withJob(
    'needs: b',
    'if: always()',
    'concurrency: g',
    'env: {I: "${{ strategy.job-index }}"}',
    'strategy: {matrix: {n: [1, [2]]}}',
  );
  const text = `on: push\nenv: {NO: yes, T: 1:30}\n${job}\n  b: {runs-on: x, steps: [run: y]}`;
  expect(payloadOf(text, {}, 1)).toEqual({
    name: 'ci.yml',
    on: 'push',
    env: { NO: 'yes', T: '1:30' },
    jobs: {
      a: {
        name: 'a (2)',
        'runs-on': ['linux'],
        env: { I: '${{ 1 }}' },
        strategy: { matrix: { n: [[2]] } },
        steps: [{ run: 'make' }],
      },
    },
  });
});

test('any script survives the payload, with no raw character that YAML 1.1 refuses or folds', () => {
  const unit = fc.oneof(
    fc.constantFrom(...'\n\r\t "\\#\x1b\x7f\x85\u2028\ufeff'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const property = fc.property(fc.string({ unit, maxLength: 200, size: 'max' }), (run) => {
    const payload = legOf(withSteps(`- run: ${JSON.stringify(run)}`)).payload();
    expect(parseYaml(payload, { version: '1.1' }).jobs.a.steps).toEqual([{ run }]);
    expect(payload.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028\u2029\ufeff]/u);
  });
  fc.assert(property, { seed: 1 });
});

test('only references to inputs are inlined', () => {
  const step = "- run: inputs.a ${{ inputs.a || inputs['n'] || github.event.inputs.a || 'inputs.a' || inputs[env.K] }}";
  expect(payloadOf(withSteps(step), { inputs: { a: 'x', n: 2 } }).jobs.a.steps[0].run).toBe(
    `inputs.a \${{ 'x' || 2 || github.event.inputs.a || 'inputs.a' || fromJSON('{ "a":"x","n":2 }')[env.K] }}`,
  );
});

test('any input reaches a runner unchanged, in a bare condition too', () => {
  const unit = fc.constantFrom('${{', '}}', "'", '"', '\\', '\n', ' ', 'always()', 'a', '\u2028', '😀');
  const text = withSteps('- if: inputs.a == env.A', '  run: ${{ inputs.a }}');
  const property = fc.property(fc.oneof(fc.string({ unit }), fc.boolean(), fc.integer()), (a) => {
    const [step] = payloadOf(text, { inputs: { a } }).jobs.a.steps;
    expect(step.if).not.toMatch(/\$\{\{|\}\}/);
    expect(isTrue(step.if, { contexts: { env: { A: a } } })).toBe(true);
    expect(evaluate(step.run, { contexts: {} })).toBe(a);
  });
  fc.assert(property, { seed: 1, examples: [["'".repeat(60_000)]] });
});

test('an expression that came in a matrix value stays text', () => {
  const text = withJob('strategy: {matrix: {n: 1, v: ["${{ vars.x }}"]}}', 'env: {V: "${{ matrix.v }}"}');
  const vars = { x: '${{ secrets.KEY }}' };
  const { name, strategy, env } = payloadOf(text, { vars }).jobs.a;
  expect(JSON.stringify({ name, strategy })).not.toContain('${{');
  expect(evaluate(env, { contexts: {} })).toEqual({ V: vars.x });
  expect(legOf(text, { vars }).secretNames).toEqual([]);
});

test("a job is given the secrets of its own and of the workflow's env", () => {
  const text = `env: {A: "\${{ secrets.A }}"}\n${withSteps('- run: ${{ secrets.b }}')}\n  b: {runs-on: x, steps: [run: "\${{ secrets.C }}"]}`;
  expect(legOf(text).secretNames).toEqual(['A', 'B']);
});
