import { range } from '../../../../lib/base/collections.ts';

const TOKENS = ['*', '**', '**/', '?', '+', '[', ']', '\\', '!', '-', '[a-z]', '[z-a]'];

/** The patterns of a filter, and the names to test against them. */
export function filtersInput(random) {
  const { pick, oneOf, size } = random;
  const alphabet = pick(['a', 'ab/', 'abc/.-_09', 'a😀/', 'src/lib.ts']);
  const literal = () => random.text(pick([1, 1, 12]), alphabet).toWellFormed();
  const set = () => pick(['[ab]', '[a-z]', '[a-zA-Z0-9._-]', '[😀/]', '\\*']);
  // Without fixed text, no name can be ruled out early.
  const atom = pick([literal, set, () => oneOf(literal, set)]);
  const piece = () =>
    oneOf(
      () => atom() + pick(['', '', '?', '+', '?+']),
      () => pick(['*', '**', '**/']) + atom(),
    );
  const ending = pick(['', '*', '**', '[Z]', '.md']);
  const length = size(10);
  const patterns = random.list(
    500,
    (n) => (n > 0 && random.chance(0.2) ? '!' : '') + range(length).map(piece).join('') + ending,
  );
  const damaged = random.between(0, patterns.length - 1);
  patterns[damaged] = random.mutate(patterns[damaged], TOKENS);
  const longest = pick([10, 100, 4096]);
  return {
    key: pick(['paths', 'paths-ignore', 'branches', 'tags-ignore']),
    patterns,
    names: random.list(3000, () => random.mostly(random.text(longest, alphabet)).toWellFormed()),
  };
}
