/**
 * Returns combination number `index` of a Cartesian product, as a position on each axis. `sizes` are the lengths of the
 * axes, and the first axis changes slowest.
 */
export function productIndexes(sizes: readonly number[], index: number): number[] {
  let stride = sizes.reduce((product, size) => product * size, 1);
  return sizes.map((size) => {
    stride /= size;
    return Math.floor(index / stride) % size;
  });
}
