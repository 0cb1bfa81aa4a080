import { expect, test } from 'vitest';
import { compileFilter } from '../../../lib/formats/workflow/filters.ts';
import { filtersPaths, isTriggeredBy, type TriggerEvent } from '../../../lib/formats/workflow/triggers.ts';
import { parse, withJob } from './files.ts';

const listening = (on: string) => parse(`on: ${on}\n${withJob()}`).workflow!;

test.each([
  [['feature/*'], ['feature/a', 'feature/'], ['feature/a/b', 'my-feature/a', 'Feature/a']],
  [['feature/**'], ['feature/a/b'], ['feature']],
  [['**/README.md'], ['README.md', 'a/b/README.md'], ['aREADME.md', 'READMExmd']],
  [['docs/**/*.md'], ['docs/a.md', 'docs/a/b.md'], ['a/docs/a.md']],
  [['**.js'], ['a.js', 'a/b.js', 'a\n/.js'], ['a.jsx']],
  [['*.jsx?'], ['a.js', 'a.jsx'], ['a.jsxx', 'a/b.js']],
  [['v[12].[0-9]+'], ['v1.10', 'v2.0'], ['v3.0', 'v1.']],
  [['a[._-]b'], ['a-b', 'a.b'], ['aAb']],
  [['a!(b|c)\\*\\[😀'], ['a!(b|c)*[😀'], ['a!b*[😀']],
  [['*.md', '!README.md', 'README*'], ['a.md', 'README.md'], ['a.js']],
  [['**', '!docs/**'], ['a'], ['docs/a']],
  [[`${'**a'.repeat(20)}b`], [`${'a'.repeat(200)}b`], ['a'.repeat(200)]],
])('the filter %j', (patterns, selected, others) => {
  expect([...selected, ...others].filter(compileFilter(patterns))).toEqual(selected);
});

const push = (more: object) => ({ name: 'push', branch: 'main', ...more });
const tag = (more = {}) => ({ name: 'push', tag: 'v1', ...more });
const pull = (action: string, branch = 'main') => ({ name: 'pull_request', action, branch });
const ran = (workflowName: string, branch = 'main') => ({
  name: 'workflow_run',
  action: 'completed',
  workflowName,
  branch,
});

test.each<[string, TriggerEvent[], TriggerEvent[]]>([
  ['push', [push({ changedFiles: [] }), tag()], [pull('opened')]],
  ['[issues, pull_request]', [pull('opened'), pull('synchronize')], [pull('closed'), { name: 'issues' }]],
  ['{push: {branches: main}}', [push({})], [push({ branch: 'dev' }), tag()]],
  ['{push: {branches-ignore: [dev]}}', [push({})], [push({ branch: 'dev' }), tag()]],
  ['{push: {tags: [v*]}}', [tag()], [push({}), tag({ tag: 'x' })]],
  ['{push: {branches: [main], tags-ignore: [x]}}', [tag(), push({})], [tag({ tag: 'x' })]],
  [
    '{push: {paths: [src/**]}}',
    [push({}), push({ changedFiles: ['a', 'src/a'] }), tag({ changedFiles: ['a'] })],
    [push({ changedFiles: ['a'] }), push({ changedFiles: [...Array(3000).fill('a'), 'src/a'] })],
  ],
  [
    '{push: {paths-ignore: [docs/**]}}',
    [push({ changedFiles: ['docs/a', 'b'] })],
    [push({ changedFiles: ['docs/a'] }), push({ changedFiles: [] })],
  ],
  ['{pull_request: {types: closed, branches: [main]}}', [pull('closed')], [pull('opened'), pull('closed', 'dev')]],
  [
    '{workflow_run: {workflows: ["C++ [x", Test *], branches: [main]}}',
    [ran('c++ [x'), ran('Test it')],
    [ran('Build'), ran('Test it', 'dev')],
  ],
  ['repository_dispatch', [{ name: 'repository_dispatch', action: 'any' }], []],
  [
    '{repository_dispatch: {types: [ship]}}',
    [{ name: 'repository_dispatch', action: 'ship' }],
    [{ name: 'repository_dispatch', action: 'sink' }],
  ],
])('on: %s', (on, starting, others) => {
  expect([...starting, ...others].filter((event) => isTriggeredBy(listening(on), event))).toEqual(starting);
});

test('changed files are needed only for an event with a path filter', () => {
  const workflow = listening('{push: {paths-ignore: [a]}, pull_request: {branches: [a]}}');
  expect(['push', 'pull_request', 'schedule'].filter((name) => filtersPaths(workflow, name))).toEqual(['push']);
});
