import fc from 'fast-check';
import { expect, test } from 'vitest';
import { range } from '../../../../lib/base/collections.ts';
import { expandMatrix } from '../../../../lib/formats/workflow/matrix/expand.ts';
import type { Json } from '../../../../lib/formats/workflow/model.ts';

const expand = (matrix: Json) => expandMatrix(matrix).map(({ values }) => values);

test('include extends the combinations that it meets, and otherwise adds a job', () => {
  const jobs = expandMatrix({
    fruit: ['apple', 'pear'],
    animal: ['cat', 'dog'],
    include: [
      { color: 'green' },
      { color: 'pink', animal: 'cat' },
      { fruit: 'apple', shape: 'circle' },
      { fruit: 'banana' },
      { fruit: 'banana', animal: 'cat' },
    ],
  });
  expect(jobs.map(({ values }) => values)).toEqual([
    { fruit: 'apple', animal: 'cat', color: 'pink', shape: 'circle' },
    { fruit: 'apple', animal: 'dog', color: 'green', shape: 'circle' },
    { fruit: 'pear', animal: 'cat', color: 'pink' },
    { fruit: 'pear', animal: 'dog', color: 'green' },
    { fruit: 'banana' },
    { fruit: 'banana', animal: 'cat' },
  ]);
  expect(jobs[0]?.labels).toEqual(['apple', 'cat']);
});

test.each<[string, Json, Json[]]>([
  ['a bare scalar is a list of one', { a: 1, b: false }, [{ a: 1, b: false }]],
  ['duplicates are kept', { include: [{ a: 1 }, { a: 1 }] }, [{ a: 1 }, { a: 1 }]],
  ['a list in an entry is a value', { include: [{ a: [1, 2] }] }, [{ a: [1, 2] }]],
  ['include brings one back, last', { a: [1, 2], exclude: [{ a: 1 }], include: [{ a: 1 }] }, [{ a: 2 }, { a: 1 }]],
  ['case does not count', { os: ['Linux', 'mac'], exclude: [{ OS: 'LINUX' }] }, [{ os: 'mac' }]],
  ['types are coerced', { n: [20, 22], exclude: [{ n: '20' }] }, [{ n: 22 }]],
  ['a missing path is false', { n: [{ v: 1 }, { x: true }], exclude: [{ n: { x: false } }] }, [{ n: { x: true } }]],
  ['a prefix matches a list', { n: [[1, 2], [2]], exclude: [{ n: [1] }] }, [{ n: [2] }]],
  ['objects are not merged', { n: [{ v: 1, e: 2 }], include: [{ n: { v: 1 }, x: 3 }] }, [{ n: { v: 1, e: 2 }, x: 3 }]],
  ['later extras win in any case', { a: [1], include: [{ x: 1 }, { X: 2 }] }, [{ a: 1, X: 2 }]],
])('%s', (_, matrix, jobs) => {
  expect(expand(matrix)).toEqual(jobs);
});

const huge = Object.fromEntries(range(30).map((axis) => [`a${axis}`, range(10)]));

test.each<[Json, string]>([
  [{}, 'has no jobs'],
  [{ include: [] }, 'has no jobs'],
  [{ a: [] }, '"a" is an empty list'],
  [{ a: null }, '"a" needs a list'],
  [{ a: [1], include: [{}] }, 'An entry of "include"'],
  [{ a: [1], exclude: [{ b: 1 }] }, '"b", which is not an axis'],
  [{ a: [1], exclude: [{ a: 1 }] }, 'removes every combination'],
  [{ a: range(257) }, 'this has 257'],
  [{ a: range(256), include: [{ a: -1 }] }, 'this has 257'],
  [{ a: range(258), exclude: [{ a: 1 }] }, 'even after "exclude"'],
  [{ a: range(256), b: 'x'.repeat(40_000) }, 'characters of values'],
  [Object.fromEntries(range(101).map((key) => [key, 1])), '100 axes'],
  [{ a: 1, include: range(101).map((key) => ({ [key]: 1 })) }, 'may add 100 keys'],
  [huge, 'may have 256 jobs'],
  [{ ...huge, exclude: [{ a0: 1 }] }, 'before "exclude"'],
])('bad matrix %# is refused', (matrix, message) => {
  expect(() => expandMatrix(matrix)).toThrow(message);
});

test('the limit counts what exclude leaves', () => {
  expect(expand({ a: range(17), b: range(16), exclude: [{ a: 0 }] })).toHaveLength(256);
});

type Row = Record<string, number>;

function oracle(axes: Record<string, number[]>, exclude: Row[], include: Row[]) {
  const meets = (row: Row, entry: Row) => Object.keys(entry).every((key) => !(key in axes) || row[key] === entry[key]);
  let rows: Row[] = [{}];
  for (const [key, values] of Object.entries(axes))
    rows = rows.flatMap((row) => values.map((v) => ({ ...row, [key]: v })));
  rows = rows.filter((row) => !exclude.some((entry) => meets(row, entry)));
  const added = include.filter((entry) => !rows.some((row) => meets(row, entry)));
  for (const entry of include) for (const row of rows) if (meets(row, entry)) Object.assign(row, entry);
  return [...rows, ...added];
}

test('any matrix expands as the plain reading of the rules does', () => {
  const value = fc.integer({ min: 1, max: 4 });
  const axis = fc.array(value, { minLength: 1, maxLength: 4 });
  const entries = (...keys: string[]) =>
    fc.array(fc.dictionary(fc.constantFrom(...keys), value, { minKeys: 1, maxKeys: 3 }), { maxLength: 5 });
  const axes = fc.record({ a: axis, b: axis, c: axis });
  const property = fc.property(axes, entries('a', 'b', 'c'), entries('a', 'b', 'x', 'y'), (axes, exclude, include) => {
    const jobs = oracle(axes, exclude, include);
    if (jobs.length > 0) expect(expand({ include, ...axes, exclude })).toEqual(jobs);
    else expect(() => expand({ include, ...axes, exclude })).toThrow('no jobs');
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
