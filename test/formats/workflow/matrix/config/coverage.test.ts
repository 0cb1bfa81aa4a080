import fc from 'fast-check';
import { expect, test } from 'vitest';
import { generate, grid } from './support.ts';

const sizes = (maxLength, max) => fc.array(fc.integer({ min: 1, max }), { minLength: 1, maxLength });
const pairsOf = ({ jobs }) =>
  new Set(jobs.flatMap(({ variables }) => variables.flatMap((a) => variables.map((b) => `${a} ${b}`))));

test('sparse covers every value with as many jobs as the longest parameter has values', async () => {
  const property = fc.asyncProperty(sizes(12, 15), async (lengths) => {
    const matrix = grid(lengths);
    const { rows } = await generate({ matrix }, { selection: 'sparse' });
    expect(rows).toHaveLength(Math.max(...lengths));
    for (const key in matrix) expect(new Set(rows.map((row) => row[key]))).toEqual(new Set(matrix[key]));
  });
  await fc.assert(property, { seed: 6 });
});

test('sparse expands neither a huge matrix nor a huge exclude', async () => {
  const file = { matrix: grid(Array(20).fill(10)), exclude: [grid(Array(20).fill(9))] };
  expect((await generate(file, { selection: 'sparse' })).names).toBe(`job${'_9'.repeat(20)}`);
});

test('pairwise has exactly the pairs of the full matrix, across imports and excludes', async () => {
  const value = fc.oneof(fc.nat(2), fc.uniqueArray(fc.nat(2), { minLength: 1, maxLength: 2 }));
  const key = fc.constantFrom('p0', 'p1', 'q0', 'q1', 'q2', 'shared');
  const excludes = fc.array(fc.dictionary(key, value, { minKeys: 1, maxKeys: 3 }), { maxLength: 4 });
  const crossed = fc.subarray(['p1', 'q0']);
  const sets = { a: { shared: 0 }, b: { shared: 0, extra: 1 }, c: { shared: 1 } };
  const inputs = fc.tuple(sizes(2, 3), sizes(3, 3), excludes, excludes, crossed, fc.boolean());
  const property = fc.asyncProperty(inputs, async ([own, theirs, exclude, inner, nonSparse, more]) => {
    const include = more ? [{ q0: [0, 7], only: 'here' }] : [];
    const files = { base: { matrix: { ...grid(theirs, 'q'), sets }, exclude: inner, include } };
    const file = { matrix: { $IMPORT: 'base', ...grid(own) }, exclude };
    const all = await generate(file, { files });
    const few = await generate(file, { files, nonSparse, selection: 'pairwise' });
    expect(pairsOf(few)).toEqual(pairsOf(all));
    expect(all.rows).toEqual(expect.arrayContaining(few.rows));
  });
  await fc.assert(property, { seed: 6, numRuns: 150 });
});

test.each([
  [4, 3, 12],
  [10, 10, 200],
])('pairwise covers %i parameters of %i values in at most %i jobs', async (count, size, most) => {
  const result = await generate({ matrix: grid(Array(count).fill(size)) }, { selection: 'pairwise' });
  expect(result.jobs.length).toBeLessThanOrEqual(most);
  expect(pairsOf(result).size).toBe(count * size * (1 + (count - 1) * size));
});

test('pairwise covers every pair for each value of a non-sparse parameter', async () => {
  const { rows } = await generate({ matrix: grid([3, 3, 3, 2]) }, { selection: 'pairwise', nonSparse: ['p3'] });
  expect(new Set(rows.map(({ p0, p2, p3 }) => `${p0}${p2}${p3}`)).size).toBe(18);
  expect(rows.length).toBeLessThan(54);
});
