import { expect, test } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { Budget, NOTHING_SPENT } from '../../../lib/formats/workflow/budget.ts';
import { evaluate } from '../../../lib/formats/workflow/expressions.ts';
import { loadAndPlanJob, planJob } from '../../../lib/formats/workflow/jobs.ts';
import { parseWorkflowFile } from '../../../lib/formats/workflow/parse.ts';
import { resolveCallSecrets } from '../../../lib/formats/workflow/secrets.ts';
import { isTriggeredBy } from '../../../lib/formats/workflow/triggers.ts';
import { bindWorkflow } from '../../../lib/formats/workflow/vela/bind.ts';
import { grown, SQUARE } from './costly.ts';
import { parse } from './files.ts';
import { NOTHING, workflowOf } from './planning.ts';

const OVER = /takes too much work|builds too much text/;
/** A small budget shows as well as a whole one that something is charged, and is used up sooner. */
const small = () => new Budget(NOTHING_SPENT, 0.02);
const job = (fields) => ({ 'runs-on': 'linux', steps: [{ run: 'make' }], ...fields });
const fileOf = (fields, top = {}) => JSON.stringify({ ...top, jobs: { a: job(fields) } });
const withOutput = (text) => ({ ...NOTHING, needs: { b: { result: 'success', outputs: { text } } } });

const contexts = {
  text: 'a'.repeat(100_000),
  list: range(10_000).map(() => ({ a: 'x' })),
  map: Object.fromEntries(range(10_000).map((n) => [`k${n}`, n])),
};

test.each([
  "format('{0}{0}', text)",
  'join(list, 1)',
  'toJSON(text)',
  "fromJSON(format('[{0}]', join(list.*.b)))",
  "contains(text, 'b')",
  "contains(list, 'b')",
  "startsWith(text, 'b')",
  "endsWith('b', text)",
  "text == 'b'",
  'text < 1',
  'list.*',
  'map.*',
  'map.missing',
  'list[text]',
])('%s is charged by the size of what it reads', (source) => {
  const repeat = (given) =>
    evaluate(
      range(200).map(() => `\${{ !(${source}) }}`),
      { contexts: given, budget: small() },
    );
  expect(() => repeat(contexts)).toThrow(OVER);
  expect(repeat({ text: 'a', list: [{ a: 'x' }], map: { k: 1 } })).toHaveLength(200);
});

test('a search that would be quadratic is refused before it starts', () => {
  const search = `\${{ contains(${grown(6)}, format('{0}y{0}', ${grown(5)})) }}`;
  expect(() => evaluate(search, { contexts: {} })).toThrow('takes too much work');
});

test('the values of a very large mapping can be listed', () => {
  const map = Object.fromEntries(range(150_000).map((n) => [`k${n}`, n]));
  expect(evaluate('${{ contains(map.*, 149999) }}', { contexts: { map } })).toBe(true);
});

const costly = `\${{ contains(${grown(6)}, 'y') }}`;
test.each([
  ['name', { name: costly }],
  ['runs-on', { 'runs-on': costly }],
  ['concurrency', { concurrency: costly }],
  ['continue-on-error', { 'continue-on-error': costly }],
  ['timeout-minutes', { 'timeout-minutes': `\${{ contains(${grown(6)}, 'y') || 1 }}` }],
  ['steps.0', { steps: [{ name: costly, run: 'make' }] }],
  ['with', { 'runs-on': undefined, steps: undefined, uses: './.belfry/workflows/a.yml', with: { a: costly } }],
  ['strategy', { strategy: { matrix: { a: range(40).map(() => costly) } } }],
])('an expression under %s is charged for each job, and is named', (key, fields) => {
  const workflow = workflowOf(fileOf({ strategy: SQUARE, ...fields }));
  expect(() => planJob(workflow, 'a', NOTHING)).toThrow(new RegExp(`^jobs.a.${key}: .*(${OVER.source})`));
});

test('an input is charged wherever it is written into a payload', () => {
  const workflow = workflowOf(fileOf({ strategy: SQUARE, steps: [{ run: `make\n${'${{ inputs.a }}'.repeat(20)}` }] }));
  expect(() => planJob(workflow, 'a', { ...NOTHING, inputs: { a: 'x'.repeat(60_000) } })).toThrow(OVER);
  expect(planJob(workflow, 'a', { ...NOTHING, inputs: { a: 'x' } }).legs).toHaveLength(256);
});

test('every job of a matrix may read one large output and print a large event, at the same cost each time', () => {
  const name = '${{ fromJSON(needs.b.outputs.text)[strategy.job-index].name }}';
  const workflow = workflowOf(fileOf({ strategy: SQUARE, name, steps: [{ run: 'echo ${{ toJSON(github.event) }}' }] }));
  const large = withOutput(JSON.stringify(range(40_000).map((n) => ({ name: `n${n}` }))));
  large.github = { event: { body: 'x'.repeat(200_000) } };
  const [first, second] = [new Budget(), new Budget()];
  expect(planJob(workflow, 'a', large, first).legs[255].name).toBe('n255');
  planJob(workflow, 'a', large, second);
  expect(second.spent).toEqual(first.spent);
});

test('the secrets of a call are within a budget when a job is handed out', () => {
  expect(() => resolveCallSecrets([{ A: costly, B: costly, C: costly }], {})).toThrow(/^secrets\.B: .*too much text/);
});

test("matrix files draw on the run's budget", async () => {
  const matrix = Object.fromEntries(range(4).map((n) => [`p${n}`, range(10)]));
  const read = async () => Buffer.from(JSON.stringify({ matrix }));
  const workflow = workflowOf(fileOf({ strategy: { 'matrix-config': 'm.json', 'name-filter': '1_1_1_1' } }));
  const budget = new Budget();
  expect((await loadAndPlanJob(workflow, 'a', NOTHING, read, budget)).legs).toHaveLength(1);
  const planMany = async () => {
    for (let count = 0; count < 256; count++) await loadAndPlanJob(workflow, 'a', NOTHING, read, budget);
  };
  await expect(planMany()).rejects.toThrow(/^jobs\.a\.strategy\.matrix-config: .*too much work/);
});

test.each([
  [
    'excludes',
    { strategy: { matrix: { a: range(100), b: range(100), exclude: range(999).map((n) => ({ a: 999 - n })) } } },
  ],
  ['patterns', { strategy: { 'matrix-config': 'm.json', filter: range(100).map((n) => `a=.{1000}.{1000}${n}`) } }],
  [
    'expressions',
    {
      steps: [
        { run: '${{1}}'.repeat(1000) },
        { run: '${{2}}'.repeat(1000) },
        { run: '${{3}}'.repeat(1000) },
        { run: '${{4}}'.repeat(1000) },
        { run: '${{5}}'.repeat(1000) },
      ],
    },
  ],
])('%s that aliases repeat are charged when a file is read', (_, fields) => {
  const repeated = (count) =>
    `jobs:\n  a: &a ${JSON.stringify(job(fields))}\n${range(count)
      .map((n) => `  a${n}: *a\n`)
      .join('')}`;
  expect(parse(repeated(0)).errors).toEqual([]);
  expect(parse(repeated(20)).errors[0].message).toContain('too much work');
});

test('500 ordinary path patterns against 3,000 files fit the budget, and hostile ones are refused', () => {
  const changedFiles = range(3000).map((n) => `packages/web/components/group${n}/index.ts`);
  const starts = (paths, budget) =>
    isTriggeredBy(
      workflowOf(fileOf({}, { on: { push: { paths } } })),
      { name: 'push', branch: 'main', changedFiles },
      budget,
    );
  expect(
    starts(
      range(500).map((n) => `**/module${n}/**/*.ts`),
      new Budget(),
    ),
  ).toBe(false);
  expect(
    starts(
      range(500).map((n) => `**/group${2999 + n}/*.ts`),
      new Budget(),
    ),
  ).toBe(true);
  expect(() =>
    starts(
      range(500).map(() => `${'**[a-z]'.repeat(19)}[A]`),
      small(),
    ),
  ).toThrow(/^on.push: paths: This takes/);
});

test.each([
  ['rules', { ruleset: { matcher: 'regexp', unless: { branch: '(.?){1000}z' } } }],
  ['substitutions', { commands: [`\${BUILD_BRANCH%%${'*a'.repeat(200)}z}`] }],
])("a Vela pipeline's %s are charged for each step", (_, fields) => {
  const bind = (count) => {
    const steps = range(count).map((n) => ({ name: `s${n}`, image: 'alpine', commands: ['make'], ...fields }));
    const { workflow } = parseWorkflowFile('.vela.yml', Buffer.from(JSON.stringify({ version: '1', steps })));
    return bindWorkflow(workflow, { event_name: 'push', ref: `refs/heads/${'a'.repeat(50)}` }, small());
  };
  expect(bind(1).jobs).toHaveLength(1);
  expect(() => bind(20)).toThrow(/^\.vela\.yml, step "s\d+": This takes too much work/);
});
