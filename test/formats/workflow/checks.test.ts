import { expect, test } from 'vitest';
import { parse, repeat, withJob, withSteps } from './files.ts';

const on = (triggers: string) => `on: ${triggers}\n${withJob()}`;
const input = (settings: string) => on(`{workflow_dispatch: {inputs: {a: ${settings}}}}`);
const matrix = (text: string) => withJob('strategy:', `  matrix: ${text}`);
const second = (...lines: string[]) => [withJob(), '  b:', ...lines.map((line) => `    ${line}`)].join('\n');
const after = (...lines: string[]) => second('runs-on: x', 'steps: [run: y]', ...lines);
const listed = (problems) => problems.map(({ line, column, message }) => `${line}:${column} ${message}`);
const numbers = (count: number) => `[${repeat(count, String).join()}]`;

test.each([
  ['5:13 The job "a" needs "z", which is not', withJob('needs: [z]')],
  ['5:12 "needs" forms a cycle, so none of these can start: a -> a', withJob('needs: a')],
  ['a -> b -> a', `${withJob('needs: b')}\n  b: {needs: A, runs-on: x, steps: [run: y]}`],
  ['6:20 The matrix axis "os" needs', matrix('{os: []}')],
  ['6:15 A matrix needs an axis', matrix('{include: []}')],
  ['6:35 An entry of "include"', matrix('{os: [a], include: [{}]}')],
  ['6:35 "exclude" names "arch"', matrix('{os: [a], exclude: [arch: b]}')],
  ['256', matrix(`{a: ${numbers(16)}, b: ${numbers(16)}, include: [a: x]}`)],
  ['5:30 "max-parallel" must be', withJob('strategy: {max-parallel: 1.5}')],
  ['5:36 "queue: max" cannot go', withJob('concurrency: {group: g, queue: max, cancel-in-progress: true}')],
  ['6:11 "uses" cannot be "ci.yml"', second('uses: ci.yml')],
  ['5:15 "uses" cannot be "actions/checkout"', withSteps('- uses: actions/checkout')],
  ['6:14 An earlier step of this job has the id "X"', withSteps('- {id: x, run: a}', '- {id: X, run: b}')],
  ['1:23 A cron entry has five fields', on('{schedule: [cron: 0 3 * *]}')],
  ['1:44 ', on('{schedule: [{cron: "@daily", timezone: Mars/Base}]}')],
  ['Put quotes around the value', on('{schedule: [cron: @daily]}')],
  ['1:23 The pattern "a[" has a "["', on('{push: {branches: "a["}}')],
  ['has the range "a-Z"', on('{push: {tags: "[a-Z]"}}')],
  ['starts with "+"', on('{push: {tags: +a}}')],
  ['more than 20 wildcards', on(`{push: {tags: ${'a*'.repeat(21)}}}`)],
  ['may have 500 values', on(`{push: {paths: ${numbers(501)}}}`)],
  ['1:13 "paths" has only patterns that start with "!"', on('{push: {paths: ["!a"]}}')],
  ['1:22 An event cannot have both', on('{push: {tags: a, tags-ignore: b}}')],
  ['1:12 "push" takes keys', on('{push: [main]}')],
  ['1:6 The name of an event belongs here', on('[push: {tags: a}]')],
  ['1:5 "workflow_run" needs "workflows"', on('workflow_run')],
  ['needs one of the types', input('{type: bool}')],
  ['needs a list of "options"', input('{type: choice}')],
])('the error %s', (error, text) => {
  expect(listed(parse(text).errors)).toEqual([expect.stringContaining(error)]);
});

test.each([
  ['1:12 The event "issues" starts nothing', on('[push, issues]')],
  ['1:13 "branch" has no effect on "push"', on('{push: {branch: main}}')],
  ['The type "requested" starts nothing', on('{workflow_run: {workflows: a, types: [requested, completed]}}')],
  ['"./src/**" matches nothing', on('{push: {paths: ./src/**}}')],
  ['1:23 A minute of * fires 60 times', on('{schedule: [cron: "* 10 * * *"]}')],
  ['never fires', on('{schedule: [cron: 0 0 31 2 *]}')],
  ['repeats the entry on line 1', on('{schedule: [cron: 0 0 * * *, cron: "@daily"]}')],
  ['not a valid choice', input('{type: choice, options: [x], default: y}')],
  ['5:36 "id-token: write" has no effect', withJob('permissions: {contents: write, id-token: write}')],
  ['5:5 "environment" has no effect', withJob('environment: live')],
  ['5:5 "container" needs a runner with containers', withJob('container: node')],
  ['6:15 "group" names no runner group', second('runs-on: {group: g, labels: x}', 'steps: [run: y]')],
  ['such as act_runner', withSteps('- uses: docker://alpine')],
  ['6:30 "3.10" is read as the number 3.1', matrix('{python: [3.9, 3.10]}')],
  ['"1.20" is read as the number 1.2', second('uses: ./a.yml', 'with: {go: 1.20}')],
  ['"1.0" is read as the number 1', on('{push: {branches: [1.0]}}')],
  ['5:9 Text outside "${{ }}"', withJob('if: ${{ false }} && true')],
  ['8:9 "needs.a.result" is always empty: "a" is not in', after("if: needs.a.result == 'success'")],
  ['9:22 "needs.a.outputs.x" is always empty', after('needs: a', "name: ${{ 1 }} a ${{ needs['a'].outputs.x }}")],
  ['no step of this job has the id "x"', withSteps('- run: echo ${{ steps.x.outputs.y }}')],
  ['no matrix key "os"', withJob('name: ${{ matrix.os }}')],
])('the warning %s', (warning, text) => {
  const { errors, warnings } = parse(text);
  expect(errors).toEqual([]);
  expect(listed(warnings)).toEqual([expect.stringContaining(warning)]);
});

test.each([
  withJob('concurrency: {group: g, queue: max, cancel-in-progress: false}', 'timeout-minutes: 1.50'),
  withJob('strategy: {matrix: "${{ fromJSON(vars.M) }}"}', 'name: ${{ matrix.any }}'),
  withJob('if: |', "  ${{ vars.A == 'needs.x' }}"),
  matrix(`{a: ${numbers(17)}, b: ${numbers(16)}, os: linux, exclude: [A: 0]}`),
  second('uses: $/.github/workflows/a.yml'),
  second('uses: acme/tools/.github/workflows/a.yaml@v1'),
  withSteps('- uses: $/actions/a', '- uses: ./', '- uses: https://git.example/a/b@v1', '- uses: a/b/c@main'),
  after('needs: a', "if: contains(needs.*.result, 'failure')"),
  input('{type: number, default: 1.50}'),
  input(''),
])('nothing is wrong with %j', (text) => {
  expect(parse(text)).toMatchObject({ errors: [], warnings: [] });
});

test('a need is spelled as its job is, and once', () => {
  expect(parse(after('needs: [A, a]')).workflow?.jobs[1]?.needs).toEqual(['a']);
});

test('the schedules that can fire are listed, whatever else is wrong', () => {
  const { schedules } = parse(`on:
  schedule:
    - cron: |
        0 3 * * *
    - cron: TZ=Asia/Tokyo 0 3 * * *
    - { cron: ' @daily', timezone: Europe/Oslo }
    - { cron: 0 4 * * *, timzone: Europe/Oslo }
    - cron: 0 0 30 2 *
    - cron: never`);
  expect(schedules).toEqual([
    { entry: '0 3 * * *', timezone: 'UTC', line: 3, column: 13 },
    { entry: 'TZ=Asia/Tokyo 0 3 * * *', timezone: 'Asia/Tokyo', line: 5, column: 13 },
    { entry: '@daily', timezone: 'Europe/Oslo', line: 6, column: 15 },
  ]);
});
