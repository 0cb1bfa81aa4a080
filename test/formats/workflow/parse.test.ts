import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { planJob } from '../../../lib/formats/workflow/jobs.ts';
import { MAX_FILE_BYTES } from '../../../lib/formats/workflow/limits.ts';
import { formatProblems, parseWorkflowFile } from '../../../lib/formats/workflow/parse.ts';
import { parse, repeat, withJob, withSteps } from './files.ts';

const NIGHTLY = `name: Nightly
on:
  schedule:
    - { cron: 0 3 * * *, timezone: Europe/Oslo }
env: &shared
  ANSWER: no
jobs:
  test:
    runs-on: [linux, x64]
    timeout-minutes: 5
    env: *shared
    steps:
      - run: |
          make
          make test
  build:
    runs-on: linux
    steps: [{ name: Build, run: true }]
`;

const NO_CONTEXTS = { github: {}, inputs: {}, vars: {}, needs: {} };

const errorsOf = (text: string) =>
  parse(text).errors.map(({ line, column, message }) => `${line}:${column} ${message}`);

test('a workflow is plain data, with its jobs in the order of the file', () => {
  expect(parse(NIGHTLY).workflow).toStrictEqual({
    path: 'ci.yml',
    name: 'Nightly',
    on: { schedule: [{ cron: '0 3 * * *', timezone: 'Europe/Oslo' }] },
    env: { ANSWER: 'no' },
    jobs: [
      {
        id: 'test',
        needs: [],
        'runs-on': ['linux', 'x64'],
        'timeout-minutes': 5,
        env: { ANSWER: 'no' },
        steps: [{ run: 'make\nmake test\n' }],
      },
      { id: 'build', needs: [], 'runs-on': 'linux', steps: [{ name: 'Build', run: 'true' }] },
    ],
  });
});

test.each([
  ['UTF-16 with CRLF', Buffer.from(`\uFEFF${NIGHTLY.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['document markers', Buffer.from(`---\n${NIGHTLY}---\n`)],
  ['a YAML 1.1 directive', Buffer.from(`%YAML 1.1\n---\n${NIGHTLY}...\n`)],
])('a file with %s reads like a clean one', (_, bytes) => {
  expect(parseWorkflowFile('ci.yml', bytes).workflow).toEqual(parse(NIGHTLY).workflow);
});

test('only jobs are required', () => {
  expect(parse(withJob())).toMatchObject({ workflow: { name: 'ci.yml' }, errors: [], warnings: [] });
});

test.each([
  ['3.10', '3.1', true],
  ['010', '10', true],
  ['"3.10"', '3.10', false],
  ['20', '20', false],
  ['True', 'true', false],
  ['2027-01-01', '2027-01-01', false],
  ['12e3456', '12e3456', false],
  ['', '', false],
])('the variable %s is the text %j (warning: %s)', (source, value, warns) => {
  const { workflow, warnings } = parse(withJob('env:', `  A: ${source}`));
  expect(workflow?.jobs[0]?.env).toEqual({ A: value });
  expect(warnings).toEqual(warns ? [{ line: 6, column: 10, message: expect.stringContaining('Put quotes') }] : []);
});

test('names that objects inherit are ordinary names', () => {
  const { workflow } = parse('jobs:\n  __proto__: {runs-on: x, steps: [run: y], env: {__proto__: a, constructor: b}}');
  expect(planJob(workflow!, '__proto__', NO_CONTEXTS).legs[0].payload()).toMatch(
    /"__proto__":\n[^]*"__proto__": "a"\n +"constructor": "b"/,
  );
});

test.each(
  [
    ['# nothing', '1:1 The file is empty'],
    ['- a', '1:1 The file is not a workflow'],
    ['name: x', '1:1 The workflow needs the key "jobs"'],
    [']'.repeat(2000), '1:1 This is not valid YAML'],
    [`\`\`\`yaml\n${withJob()}\n\`\`\``, '1:1 This is a Markdown code fence'],
    [`name:\u00a0x\n${withJob()}`, '1:6 This is a no-break space'],
    ['jobs: {}', '1:7 A workflow needs at least one job'],
    ['jobs:\n\ta: b', '2:1 This is not valid YAML: Tabs'],
    ['jobs:\n  a: {runs-on: x}', '2:3 The job "a" needs at least one step'],
    ['jobs:\n  a: {steps: [run: x]}', '2:6 "a" needs the key "runs-on"'],
    ['jobs:\n  a: {runs-on: [], steps: [run: x]}', '2:16 "runs-on" needs between 1 and 20'],
    ['jobs:\n  1a: {runs-on: x, steps: [run: x]}', '2:3 The job id "1a" must start with a letter'],
    [`${withJob()}\n---\n---\nname: x`, '6:1 A second YAML document'],
    [`on: {schedule: [{cron: x, timzone: y}]}\n${withJob()}`, '1:27 The key "timzone" does not belong'],
    [withJob('Env: {}'), '5:5 The key "Env" does not belong'],
    [withJob('constructor: 1'), '5:5 The key "constructor" does not belong'],
    [withJob('runs-on: y'), '5:5 The key "runs-on" appears twice'],
    [withJob('env:'), '5:9 "env" has an empty value'],
    [withJob('env: [A]'), '5:10 A list does not belong here in "env"'],
    [withJob('env: {A=B: c}'), '5:11 The variable name "A=B" cannot'],
    [withJob('env: *gone'), '5:10 The alias "*gone" has no anchor'],
    [withJob('env: &e {A: *e}'), '5:17 The alias "*e" is inside'],
    [withJob('env: {<<: {A: b}}'), '5:11 Workflows have no merge keys'],
    [withJob('name: {{ x }}'), '5:12 A key must be text'],
    [withJob('name: !important x'), '5:11 This is not valid YAML: Unresolved tag'],
    [withJob('timeout-minutes: soon'), '5:22 "timeout-minutes" cannot be "soon"'],
    [withJob('timeout-minutes: .inf'), '5:22 "timeout-minutes" cannot be ".inf"'],
    [withJob('timeout-minutes: 0'), '5:22 "timeout-minutes" must be above 0'],
    [withSteps('- name: x'), '5:9 A step needs "run" or "uses"'],
    [withSteps('- run: echo a: b'), '5:14 This is not valid YAML'],
  ].map(([text, error]) => ({ text: text!, error: error! })),
)('reports $error', ({ text, error }) => {
  expect(errorsOf(text)).toContainEqual(expect.stringContaining(error));
  expect(parse(text).workflow).toBeUndefined();
});

test('every problem is listed, in the order of the file', () => {
  expect(parse(withJob('timeout-minutes: -1', 'nmae: x', 'env: 3')).errors.map(({ line }) => line)).toEqual([5, 6, 7]);
});

test('bytes that are not text are a problem with a position', () => {
  expect(parseWorkflowFile('ci.yml', Buffer.from('\nname: café\n', 'latin1')).errors).toEqual([
    { line: 2, column: 10, message: expect.stringContaining('Save it as UTF-8') },
  ]);
});

describe('limits', () => {
  const job = (id: string, labels = 'x') => `  ${id}: {runs-on: [${labels}], steps: [run: y]}`;
  const jobs = (...lines: string[]) => ['jobs:', ...lines].join('\n');

  test.each<[string, number, (size: number) => string]>([
    ['larger than 512 KiB', MAX_FILE_BYTES, (size) => `${withJob()} #`.padEnd(size, '#')],
    ['may have 256 jobs', 256, (size) => jobs(...repeat(size, (index) => job(`j${index}`)))],
    ['may have 1000 steps', 1000, (size) => withSteps('- &s {run: x}', ...repeat(size - 1, () => '- *s'))],
    ['between 1 and 20 labels', 20, (size) => jobs(job('a', repeat(size, String).join()))],
    ['label .* longer than 100', 100, (size) => jobs(job('a', 'x'.repeat(size)))],
    ['job id .* longer than 100', 100, (size) => jobs(job('a'.repeat(size)))],
    [
      'more than 50 levels',
      50,
      (size) => `on: {issues: ${'['.repeat(size - 2)}x${']'.repeat(size - 2)}}\n${withJob()}`,
    ],
  ])('%s', (message, limit, make) => {
    expect(errorsOf(make(limit))).toEqual([]);
    expect(errorsOf(make(limit + 1))).toEqual([expect.stringMatching(message)]);
  });

  test.each([
    [
      'an alias bomb',
      ['a0: &a0 x', ...repeat(30, (n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}, *a${n}]`)].join('\n'),
      '100000 keys and values',
    ],
    ['a long text aliased often', `a: &a ${'x'.repeat(100_000)}\nb: [${'*a,'.repeat(30)}]`, '2097152 characters'],
    [
      'nesting by aliases',
      ['a0: &a0 x', ...repeat(60, (n) => `a${n + 1}: &a${n + 1} [*a${n}]`)].join('\n'),
      '50 levels',
    ],
    ['deep flow nesting', '['.repeat(400_000), '50 levels'],
    ['deep block nesting', '- '.repeat(200_000), '50 levels'],
    ['a flood of expressions', `a: ${'${{ 1 }}'.repeat(1001)}`, '1000 expressions'],
  ])('refuses %s', (_, text, message) => {
    expect(errorsOf(text)).toEqual([expect.stringContaining(message)]);
  });

  test('a flood of errors is cut short, and says so', () => {
    const { errors } = parse(withJob(...repeat(300, (index) => `key${index}${'x'.repeat(500)}: 1`)));
    expect(errors).toHaveLength(101);
    expect(errors.at(-1)?.message).toContain('Only 100 errors are listed');
    expect(formatProblems('ci.yml', errors)).toMatch(/^(ci\.yml:\d+:5: .{1,200}\n){10}and 91 more$/);
  });
});

test('control characters from a file or its path never reach a terminal', () => {
  const text = formatProblems('a\n.yml', parse(withJob('"\\e[2J": 1')).errors);
  expect(text).toContain('a\\u{a}.yml:5:5: The key "\\u{1b}[2J"');
});

test('a damaged file gives either jobs that can be planned or errors with a position', () => {
  const insert = fc.constantFrom(...'\n :-[]{}&*!|>"\'#?%,', '', '${{', '}}', '*shared', '---\n', '~');
  const edits = fc.array(fc.tuple(fc.nat(NIGHTLY.length), fc.nat(12), insert), { minLength: 1, maxLength: 3 });
  const property = fc.property(edits, (changes) => {
    const text = changes.reduce((file, [at, cut, added]) => file.slice(0, at) + added + file.slice(at + cut), NIGHTLY);
    const { workflow, errors } = parse(text);
    expect(workflow === undefined).toBe(errors.length > 0);
    for (const { line, column } of errors) expect(Math.min(line, column)).toBeGreaterThan(0);
    for (const { id } of workflow?.jobs ?? [])
      expect(planJob(workflow!, id, NO_CONTEXTS).legs[0].runsOn).not.toEqual([]);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
