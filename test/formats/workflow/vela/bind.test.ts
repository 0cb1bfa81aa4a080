import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { InvalidInput } from '../../../../lib/base/errors.ts';
import { interpolate } from '../../../../lib/formats/workflow/expressions.ts';
import type { Json } from '../../../../lib/formats/workflow/model.ts';
import { bindWorkflow } from '../../../../lib/formats/workflow/vela/bind.ts';
import { bind, envOf, step, type Github } from './pipelines.ts';

const push = { event_name: 'push' };
const tag = { event_name: 'push', ref: 'refs/tags/v1.2', ref_type: 'tag' };
const pull = (action: string) => ({
  event_name: 'pull_request',
  ref: 'refs/pull/1/head',
  base_ref: 'main',
  event: { action, pull_request: { labels: [{ name: 'docs' }] } } as Json,
});

/** Runs steps as a stock runner's container would: the entrypoint, its arguments and the step's variables. */
function run(file: string | object, github?: Github) {
  const cwd = mkdtempSync(join(tmpdir(), 'belfry-vela-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  return (bind(file, github)[0]?.steps ?? []).slice(1).map((bound) => {
    const { entrypoint, args } = bound.with as Record<string, string>;
    const env = { PATH: process.env.PATH, ...(bound.env as object) };
    return spawnSync(`${entrypoint} ${args}`, { shell: true, cwd, env, encoding: 'utf8' });
  });
}

test('leaves an Actions workflow alone', () => {
  const workflow = { path: 'ci.yml', name: 'CI', jobs: [] };
  expect(bindWorkflow(workflow, {})).toBe(workflow);
});

test.each<[object, Github, string]>([
  [{}, {}, 'runs'],
  [{ event: 'schedule', target: ['weekly', 'night*'] }, {}, 'runs'],
  [{ event: 'schedule', target: 'weekly' }, {}, 'removed'],
  [{ event: 'push', target: 'nightly', operator: 'or' }, {}, 'runs'],
  [{ event: 'deployment', target: 'nightly' }, {}, 'removed'],
  [{ event: 'push', if: { event: 'schedule' } }, {}, 'runs'],
  [{ if: { event: 'schedule' }, unless: { branch: 'main' } }, {}, 'removed'],
  [{ unless: { branch: 'main', event: 'push' } }, {}, 'runs'],
  [{ unless: { branch: 'main', event: 'push', operator: 'or' } }, {}, 'removed'],
  [{ branch: '*' }, { ref: 'refs/heads/a/b' }, 'removed'],
  [{ branch: '[k-m]a?[^x]' }, {}, 'runs'],
  [{ branch: 'm.in' }, {}, 'removed'],
  [{ target: 'ight', matcher: 'regex' }, {}, 'runs'],
  [{ branch: '^(a+)+$', matcher: 'regexp' }, { ref: `refs/heads/${'a'.repeat(200)}!` }, 'removed'],
  [{ tag: '*' }, {}, 'removed'],
  [{ repo: 'acme/*', sender: 'builder' }, {}, 'runs'],
  [{ event: '*' }, { event_name: 'workflow_dispatch' }, 'removed'],
  [{ event: 'push', branch: 'main' }, push, 'runs'],
  [{ event: 'push' }, tag, 'removed'],
  [{ event: 'tag', tag: 'v*' }, tag, 'runs'],
  [{ event: 'pull_request', branch: 'main', label: 'docs' }, pull('opened'), 'runs'],
  [{ event: 'pull_request' }, pull('labeled'), 'removed'],
  [{ event: 'pull_request:labeled' }, pull('labeled'), 'runs'],
  [{ status: 'success' }, {}, 'runs'],
  [{ status: 'failure' }, {}, '${{ failure() }}'],
  [{ status: 'failure', branch: 'dev' }, {}, 'removed'],
  [{ status: 'failure', branch: 'main', operator: 'or' }, {}, '${{ !cancelled() }}'],
  [{ status: ['success', 'failure'] }, {}, '${{ !cancelled() }}'],
  [{ unless: { status: 'success' } }, {}, '${{ failure() }}'],
])('ruleset %j on %j: %s', (ruleset, github, expected) => {
  const bound = bind({ steps: [step(), step({ name: 'b', ruleset })] }, github)[0]?.steps?.[2];
  expect(bound ? (bound.if ?? 'runs') : 'removed').toBe(expected);
});

test('says so when no step is left', () => {
  const attempt = () => bind({ steps: [step({ ruleset: { event: 'push' } })] });
  expect(attempt).toThrow(InvalidInput);
  expect(attempt).toThrow('matches the schedule "nightly" on main');
});

test('clones first and runs on "vela", unless told otherwise', () => {
  expect(bind({ steps: [step()] })).toMatchObject([
    { 'runs-on': ['vela'], steps: [{ name: 'clone', uses: 'actions/checkout@v4' }, { uses: 'docker://alpine' }] },
  ]);
  expect(
    bind({ metadata: { clone: false }, worker: { flavor: 'big', platform: 'arm' }, steps: [step()] }),
  ).toMatchObject([{ 'runs-on': ['big', 'arm'], steps: [{ name: 'a' }] }]);
});

const stage = (needs: string[], ...rulesets: object[]) => ({
  needs,
  steps: rulesets.map((ruleset, index) => step({ name: `s${index}`, ruleset })),
});

test('makes ids of stage names, and bridges needs over removed stages', () => {
  const stages = {
    '1 a': stage(['clone'], {}),
    '1/a': stage([], {}),
    gone: stage(['1 a', '1/a'], { event: 'push' }),
    last: stage(['gone'], {}),
  };
  expect(bind({ stages }).map(({ id, name, needs }) => [id, name, needs])).toEqual([
    ['_1-a', '1 a', []],
    ['_1-a-2', '1/a', []],
    ['last', 'last', ['_1-a', '_1-a-2']],
  ]);
});

test('carries the status of the build from stage to stage', () => {
  const [, alert, mixed, last, own] = bind({
    stages: {
      first: stage([], {}),
      alert: stage(['first'], { status: 'failure' }),
      mixed: stage(['alert'], {}, { status: 'failure' }),
      last: stage(['mixed'], {}),
      own: { ...stage(['first'], {}), independent: true },
    },
  });
  expect(alert?.if).toBe('${{ failure() }}');
  expect(mixed).toMatchObject({ if: '${{ !cancelled() }}', needs: ['alert', 'first'] });
  expect(mixed?.steps?.map((bound) => bound.if)).toEqual([
    undefined,
    "${{ success() && !contains(needs.*.result, 'failure') }}",
    "${{ !cancelled() && (failure() || contains(needs.*.result, 'failure')) }}",
  ]);
  expect(last).toMatchObject({ if: '${{ !failure() && !cancelled() }}', needs: ['mixed', 'alert', 'first'] });
  expect([own?.if, own?.steps?.[1]?.if]).toEqual(['${{ !cancelled() }}', undefined]);
});

test('built-in variables beat the step, which beats the stage, which beats the top level', () => {
  const steps = [step({ environment: ['C=s=1', 'VELA_BUILD_EVENT=x'], parameters: { to: ['a', 'b'], map: { n: 1 } } })];
  const stages = { a: { environment: { B: 'stage', C: 'stage' }, steps } };
  expect(envOf({ environment: { A: 'top', B: 'top' }, stages })).toMatchObject({
    A: 'top',
    B: 'stage',
    C: 's=1',
    PARAMETER_TO: 'a,b',
    PARAMETER_MAP: '{"n":1}',
    VELA_BUILD_EVENT: 'schedule',
    VELA_BUILD_MESSAGE: 'triggered for nightly schedule with 0 2 * * * entry',
    BUILD_NUMBER: '7',
    VELA_REPO_ORG: 'acme',
  });
});

test.each([
  ['${V} $${V} $V ${NONE} ${NONE:-x}', 'a/b/c.d ${V} $V ${NONE} ${NONE:-x}'],
  ['${VELA_BUILD_COMMIT:0:8} ${V:4} ${#V}', '01234567 c.d 7'],
  ['${V#*/} ${V##*/} ${V%/*} ${V%%/*} ${V#x}', 'b/c.d c.d a/b a a/b/c.d'],
  ['${V^} ${V^^} ${V//\\//-} ${V/b/$&} ${V/#a/x} ${V/%d/x}', 'A/b/c.d A/B/C.D a-b-c.d a/$&/c.d x/b/c.d a/b/c.x'],
  ['${EMPTY:-${V}}', 'a/b/c.d'],
  ['${VELA_WORKSPACE}/out', '${{ github.workspace }}/out'],
  ['${{ secrets.X }}', "${{ '${{' }} secrets.X }}"],
  ['$${EMPTY}{{ x }} ${DOLLAR}{{ x }}', "${EMPTY}{{ x }} ${{ '${{' }} x }}"],
])('substitutes %s', (text, expected) => {
  const environment = { V: 'a/b/c.d', EMPTY: '', DOLLAR: '$', OUT: text };
  expect(envOf({ steps: [step({ environment })] }).OUT).toBe(expected);
});

test('maps secrets, which text from the event cannot reach', () => {
  const secrets = [{ name: 'token', key: 'acme/app/deploy-key' }];
  const environment = { AUTH: 'Bearer ${TOKEN}', NOTE: '${VELA_BUILD_MESSAGE}' };
  const steps = [step({ secrets: ['token', { source: 'token', target: 'other' }], environment })];
  expect(
    envOf({ secrets, steps }, { ...push, event: { head_commit: { message: '${TOKEN} ${{ x }}' } } }),
  ).toMatchObject({
    TOKEN: '${{ secrets.DEPLOY_KEY }}',
    OTHER: '${{ secrets.DEPLOY_KEY }}',
    AUTH: 'Bearer ${{ secrets.DEPLOY_KEY }}',
    NOTE: "${TOKEN} ${{ '${{' }} x }}",
  });
});

test.each([
  [{ commands: 'x'.repeat(140_000) }, 'step "a": Its script is larger than 128 KiB'],
  [{ environment: { A: 'x'.repeat(100_000) }, commands: '${A}'.repeat(10_000) }, 'the pipeline has over'],
  [{ image: 'go:${NONE}' }, '"go:${NONE}" is not the name of an image'],
  [{ commands: '${CI@Q}' }, 'The substitution "${CI@Q}" is not supported'],
])('refusal %#', (fields, message) => {
  expect(() => bind({ steps: [step(fields)] })).toThrow(message);
});

test('commands share one shell, which stops at the first failure', () => {
  const [result] = run({ steps: [step({ commands: ['A="it\'s"', 'echo "$A"', 'false', 'echo late'] })] });
  expect(result).toMatchObject({ status: 1, stdout: "it's\n" });
});

test('a branch name stays text in a command', () => {
  const commands = 'echo "${VELA_BUILD_BRANCH} ${VELA_BUILD_BRANCH#a}"';
  const [result] = run({ steps: [step({ commands })] }, { ref: 'refs/heads/a"$(pwd)' });
  expect(result?.stdout).toBe('a"$(pwd) "$(pwd)\n');
});

test.each([
  ['nightly', 'Ran the nightly checks'],
  ['weekly', 'Ran the weekly audit'],
])('the example on the %s schedule', (name, line) => {
  const text = readFileSync(new URL('../../../../examples/vela/.vela.yml', import.meta.url), 'utf8');
  expect(run(text, { event: { schedule_name: name } }).at(-1)?.stdout).toBe(`Checking acme/app at 01234567\n${line}\n`);
});

test.each(['${{ secrets.X }}', "a ${{ 'b }} {0} }}", '${{${{', '${{'])(
  '%s comes through evaluation unchanged',
  (text) => {
    const { BELFRY_COMMANDS = '', A = '' } = envOf({ steps: [step({ commands: text, environment: { A: text } })] });
    expect([BELFRY_COMMANDS, A].map((template) => interpolate(template, { contexts: {} }))).toEqual([
      `${text}\n`,
      text,
    ]);
  },
);
