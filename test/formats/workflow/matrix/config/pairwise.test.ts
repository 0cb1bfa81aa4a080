import fc from 'fast-check';
import { expect, it } from 'vitest';
import { range } from '../../../../../lib/base/collections.ts';
import { pairwise } from '../../../../../lib/formats/workflow/matrix/config/pairwise.ts';

const rule = (choices) => new Map(Object.entries(choices).map(([dimension, choice]) => [Number(dimension), choice]));
const product = (sizes) =>
  sizes.reduce((rows, size) => rows.flatMap((row) => range(size).map((n) => [...row, n])), [[]]);
/** A choice paired with itself stands for the single choice. */
const pairsIn = (rows) =>
  new Set(
    rows.flatMap((row) => row.flatMap((one, i) => row.slice(i).map((other, j) => `${i}=${one} ${i + j}=${other}`))),
  );

it('covers just what brute force finds, with allowed rows, the same each time', () => {
  const cases = fc.array(fc.integer({ min: 1, max: 4 }), { minLength: 1, maxLength: 5 }).chain((sizes) => {
    const choice = fc.nat(sizes.length - 1).chain((at) => fc.tuple(fc.constant(at), fc.nat(sizes[at] - 1)));
    const entry = fc.array(choice, { minLength: 1, maxLength: 4 }).map((choices) => new Map(choices));
    return fc.tuple(fc.constant(sizes), fc.array(entry, { maxLength: 10 }));
  });
  const property = fc.property(cases, ([sizes, forbidden]) => {
    const isAllowed = (row) => !forbidden.some((entry) => [...entry].every(([at, choice]) => row[at] === choice));
    const rows = pairwise(sizes, forbidden);
    expect(rows.filter(isAllowed)).toEqual(rows);
    expect([...pairsIn(rows)].sort()).toEqual([...pairsIn(product(sizes).filter(isAllowed))].sort());
    expect(new Set(rows.map(String)).size).toBe(rows.length);
    expect(pairwise(sizes, forbidden)).toEqual(rows);
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});

it.each([
  [4, 3, 12],
  [10, 10, 200],
  [20, 10, 256],
])('covers %i dimensions of %i choices in at most %i rows', (count, size, most) => {
  const rows = pairwise(Array(count).fill(size), []);
  expect(rows.length).toBeLessThanOrEqual(most);
  expect(pairsIn(rows).size).toBe(count * size + ((count * (count - 1)) / 2) * size ** 2);
});

it('leaves out a pair that only two excludes together rule out', () => {
  const pairs = pairsIn(pairwise([2, 2, 2], [rule({ 0: 0, 2: 0 }), rule({ 1: 0, 2: 1 })]));
  expect([pairs.has('0=0 1=0'), pairs.has('0=0 1=1')]).toEqual([false, true]);
});

it.each([
  [[], [], [[]]],
  [[2, 0], [], []],
  [[2, 2], [rule({})], []],
  [[3], [rule({ 0: 1 })], [[0], [2]]],
])('handles the edge case %j', (sizes, forbidden, rows) => expect(pairwise(sizes, forbidden)).toEqual(rows));

it('refuses what is too large or too hard', () => {
  expect(() => pairwise(Array(101).fill(2), [])).toThrow('this has 101 with 202');
  expect(() => pairwise([1000, 2], [])).toThrow('1000 values in all');
  // Thirteen pigeons, twelve holes.
  const apart = range(13).flatMap((one) =>
    range(one).flatMap((other) => range(12).map((n) => rule({ [one]: n, [other]: n }))),
  );
  expect(() => pairwise(Array(13).fill(12), apart)).toThrow('steps for this matrix');
});
