import { expect, test } from 'vitest';
import { parseWorkflowFile } from '../../../../lib/formats/workflow/parse.ts';
import { isVelaPath } from '../../../../lib/formats/workflow/vela/read.ts';
import { bind, envOf, parse, step } from './pipelines.ts';

/** Extra lines start on line 6. */
const file = (...lines: string[]) =>
  ['version: 1', 'steps:', '- name: a', '  image: alpine', '  commands: make', ...lines].join('\n');
const stage = (needs: string[] = []) => ({ needs, steps: [step()] });
const listed = (problems: { line: number; column: number; message: string }[]) =>
  problems.map(({ line, column, message }) => `${line}:${column} ${message}`);

test.each([
  ['.vela.yml', true],
  ['ci/nightly.vela.yaml', true],
  ['.github/workflows/vela.yml', false],
])('%s is a Vela path: %s', (path, expected) => {
  expect(isVelaPath(path)).toBe(expected);
});

test.each([
  ['', '1:1 The file is empty'],
  ['version: 1', '1:1 A pipeline needs "steps" or "stages"'],
  [file().replace('version: 1', 'version:'), '1:1 A pipeline needs "version"'],
  [file('services: [name: db]'), '6:1 "services" is not supported'],
  [file('templates: [name: go]'), '6:1 "templates" is not supported'],
  [file('- { name: b, template: { name: go } }'), '6:14 "template" is not supported'],
  [file('  detach: yes'), '6:3 "detach" is not supported'],
  [file('- { name: b, image: plugin }'), '6:3 A step needs "commands"'],
  [file('- { name: b, commands: make }'), '6:3 A step needs "image"'],
  [file('- { name: a, image: b, commands: make }'), '6:3 Two steps in this list are named "a"'],
  [file('  image: again'), '6:3 The key "image" is given twice'],
  [file('  <<: text'), '6:7 What "<<" merges must be a mapping'],
  [file('  environment: [A]'), '6:17 Write a variable in a list as NAME=value'],
  [file('  ruleset: { path: src/* }'), '6:14 The rule "path" is not supported'],
  [file('  ruleset: { if: { eval: "true" } }'), '6:20 The rule "eval" is not supported'],
  [file('  ruleset: { brnach: main }'), '6:14 "brnach" is not a rule'],
  [file('  ruleset: { operator: xor }'), '6:24 "operator" must be one of'],
  [file('  ruleset: { continue: maybe }'), '6:24 "continue" must be true or false'],
  [file('  ruleset: { tag: "[a" }'), '6:19 The pattern "[a" is not valid'],
  [file('  ruleset: { tag: "(?=a)", matcher: regexp }'), '6:19 The pattern "(?=a)" is not valid'],
  [
    file(`  ruleset: { tag: "${'a{999}'.repeat(110)}", matcher: regexp }`),
    '6:19 The patterns in this pipeline are too',
  ],
  [file('secrets: [origin: { name: vault }]'), '6:11 "origin" is not supported'],
  [file('secrets: [{ name: a, key: o/r/k }, { name: b, key: o/k }]'), '6:36 Two different keys'],
])('error %#', (text, expected) => {
  expect(listed(parse(text).errors)).toEqual([expect.stringContaining(expected)]);
});

test.each([
  [file('  pull: always'), '6:3 "pull" has no effect'],
  [file('colour: red'), '6:1 "colour" has no effect'],
  [file('  ruleset: { event: cron }'), '6:21 The event "cron" never matches'],
  [file('  secrets: [token]'), '6:13 "token" is not under the top-level "secrets"'],
  [{ stages: { a: stage(), b: stage() } }, '2:1 Stages run as separate jobs and do not share a workspace'],
])('warning %#', (text, expected) => {
  const { errors, warnings } = parse(text);
  expect(errors).toEqual([]);
  expect(listed(warnings)).toEqual([expect.stringContaining(expected)]);
});

test.each([
  [{ stages: { a: stage(['b']) } }, 'There is no stage "b"'],
  [{ stages: { a: stage(['b']), b: stage(['a']) } }, 'The stage "a" needs itself'],
  [{ stages: { a: stage() }, steps: [step()] }, 'not both'],
])('stage error %#', (pipeline, expected) => {
  expect(parse(pipeline).errors[0]?.message).toContain(expected);
});

test('applies merge keys: own keys first, then the earliest merged', () => {
  const text = file('  environment:', '    A: own', '    <<: [{ A: x, B: first }, { B: x, <<: { C: nested } }]');
  expect(envOf(text)).toMatchObject({ A: 'own', B: 'first', C: 'nested' });
});

test('Actions files still have no merge keys', () => {
  expect(parseWorkflowFile('ci.yml', Buffer.from('<<: {}')).errors[0]?.message).toContain('no merge keys');
});

test('reads YAML 1.1 booleans as switches, and keeps the spelling of values', () => {
  const text = file('  detach: no', '  ruleset: { continue: Yes }', '  environment: { A: 3.10, B: on, C: 010, D: }');
  expect(bind(text)[0]?.steps?.[1]).toMatchObject({
    'continue-on-error': true,
    env: { A: '3.10', B: 'on', C: '010', D: '' },
  });
});
