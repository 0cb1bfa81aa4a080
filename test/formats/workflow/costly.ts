import { range } from '../../../lib/base/collections.ts';

/** An expression for a text of 10 ** levels times the seed. */
export const grown = (levels: number, seed = "'x'"): string =>
  levels === 0 ? seed : `format('${'{0}'.repeat(10)}', ${grown(levels - 1, seed)})`;

/** The strategy of the largest matrix. */
export const SQUARE = { matrix: { a: range(16), b: range(16) } };
