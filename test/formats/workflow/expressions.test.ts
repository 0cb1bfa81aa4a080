import { expect, test } from 'vitest';
import { evaluate, interpolate, isTrue } from '../../../lib/formats/workflow/expressions.ts';
import type { Json } from '../../../lib/formats/workflow/model.ts';

const scope = {
  contexts: { github: { ref: 'main', constructor: 1 }, list: [{ a: 1 }, { a: 2 }], text: '${{ 1 }}', none: undefined },
};
const fromJson = (text: string) => evaluate('${{ fromJSON(text) }}', { contexts: { text } });

test.each<[Json, Json]>([
  ['${{ 1 }}', 1],
  ['v${{ 1 }}${{ none }}', 'v1'],
  ['${{ GITEA.Ref }}', 'main'],
  ['${{ github.constructor }} ${{ github.toString }}', '1 '],
  ['${{ list.*.a }}\n', [1, 2]],
  ["${{ join(list.*.a, '+') }}", '1+2'],
  ['${{ contains(list.*.a, 2) }}', true],
  ['${{ toJSON(list[0]) }}', '{\n  "a": 1\n}'],
  ["${{ format('{{{0}}}', 'x') }}", '{x}'],
  ["${{ 'a''b''c }}' }}", "a'b'c }}"],
  ['${{ text }}', '${{ 1 }}'],
  [
    [0, '${{ list.*.a }}', [3]],
    [0, 1, 2, [3]],
  ],
  [
    { '${{ github.ref }}': 1, '${{ insert }}': '${{ list[1] }}' },
    { main: 1, a: 2 },
  ],
])('%j is %j', (template, value) => {
  expect(evaluate(template, scope)).toEqual(value);
});

test.each<[string, Json]>([
  [`['a', "b'c", 'd"e', 'f\\'g']`, ['a', "b'c", 'd"e', "f'g"]],
  [`{os: ['a: b,]',], 'n': 1.5}`, { os: ['a: b,]'], n: 1.5 }],
  [' null\r\n', null],
])('fromJSON reads %s', (text, value) => {
  expect(fromJson(text)).toEqual(value);
});

test.each([
  ['[a]', '${{ fromJSON(text) }} cannot be evaluated: fromJSON got "[a]", which is not valid JSON.'],
  ['', 'which is empty'],
  ["['a", 'not valid JSON'],
  ['['.repeat(33) + ']'.repeat(33), 'may nest 32 levels'],
])('fromJSON refuses %j', (text, message) => {
  expect(() => fromJson(text)).toThrow(message);
});

test('an error quotes no value where there are secrets', () => {
  const contexts = { secrets: { A: 'hunter2' } };
  expect(() => evaluate('${{ fromJSON(secrets.A) }}', { contexts })).toThrow('fromJSON got the value,');
});

test.each(['${{ nope }}', '${{ 1 +', '${{ }}', "${{ hashFiles('a') }}", "${{ format('{1}', 0) }}"])(
  '%s is refused',
  (text) => {
    expect(() => interpolate(text, scope)).toThrow(/cannot be evaluated|not closed/);
  },
);

test.each(['${{ big }}'.repeat(9), `\${{ format('${'{0}'.repeat(999)}', big) }}`, '${{ join(many, big) }}'])(
  'result %# is too long',
  (text) => {
    const contexts = { big: 'x'.repeat(1 << 20), many: Array<number>(999).fill(0) };
    expect(() => evaluate(text, { contexts })).toThrow('longer than');
  },
);

test('a context that changes is read afresh, and given functions are called', () => {
  const steps: Record<string, Json> = {};
  const live = { contexts: { steps }, functions: { hashFiles: (...args: Json[]) => args.length } };
  expect(interpolate('${{ steps.a }}', live)).toBe('');
  steps.a = 'x';
  expect(interpolate("${{ steps.a }}${{ hashfiles('a', 'b') }}", live)).toBe('x2');
});

test.each([
  [undefined, true, false],
  [false, false, false],
  ["github.ref == 'MAIN'", true, false],
  ["'always()'", true, false],
  ['${{ Always() }}', true, true],
  ['failure()', false, true],
  ['!cancelled() && github.ref', true, true],
  ['${{ false }}\n', false, false],
  ['${{ false }} && true', true, false],
])('if: %j is %s, and %s after a failure', (condition, usually, afterFailure) => {
  expect(isTrue(condition, scope)).toBe(usually);
  const standing = { success: false, failure: true, cancelled: false };
  expect(isTrue(condition, { ...scope, standing })).toBe(afterFailure);
});
