import { range } from '../../../../lib/base/collections.ts';
import { regex } from './regex.ts';

const TOKENS = ['{', '[', '}', ']', ',', ':', '"', '//', '/*', '&a ', '*a', '\n  ', '- ', '"$IMPORT"', '<<: '];

/** A chain of matrix files, of which `0.json` is the first, and the options of a strategy. */
export function matrixFilesInput(random) {
  const { pick, chance, size, between } = random;
  const count = chance(0.6) ? 1 : size(11);
  const width = Math.max(2, size(pick([4, 12, 101])));
  const height = Math.max(2, size(pick([3, 10, 300])));
  const padding = chance(0.2) ? random.text(Math.ceil(100_000 / width / height), 'ab') : '';
  const value = (n) => `v${n}${padding}`;

  const file = (level) => {
    const name = (n) => `p${level}_${n}`;
    const choices = (n) =>
      random.oneOf(
        () => range(height).map(value),
        () => range(between(1, height)).map(value),
        () =>
          Object.fromEntries(range(height).map((at) => [`l${at}`, { [name(n)]: value(at), [`x${name(n)}`]: [at] }])),
        () => random.mostly(pick([value(0), true, null, 3.1, 'env:HOME'])),
      );
    const entry = () =>
      Object.fromEntries(
        range(between(1, pick([2, 3, 8]))).map(() => [
          name(between(0, width - 1)),
          chance(0.8) ? value(between(0, height - 1)) : range(between(1, Math.min(height, 10))).map(value),
        ]),
      );
    const matrix = Object.fromEntries(range(width).map((n) => [name(n), choices(n)]));
    if (level + 1 < count || chance(0.02)) matrix.$IMPORT = random.mostly(`${(level + 1) % count}.json`);
    const most = Math.ceil(3000 / (1 + padding.length / 10));
    const sections = {
      matrix,
      ...(chance(0.6) && { exclude: random.list(most, entry) }),
      ...(chance(0.3) && { include: random.list(most, entry) }),
      ...(chance(0.2) && { displayNames: { v0: random.text(10_000, 'a-'), v1: '' } }),
    };
    const asYaml = () =>
      Object.entries(sections)
        .map(([key, section]) => `${key}: ${JSON.stringify(section)}\n`)
        .join('');
    const aliased = () =>
      `matrix: &m ${JSON.stringify(matrix)}\n${pick(['exclude', 'include'])}: [${'*m,'.repeat(size(5000))}]`;
    const text = chance(0.6) ? JSON.stringify(sections) : random.oneOf(asYaml, asYaml, aliased);
    return [`${level}.json`, random.mutate(text, TOKENS, 0.2 / count)];
  };

  const parameter = () => `p0_${between(0, width - 1)}`;
  const replacement = () => pick(['x', '$0$0', '$1', '$_', "$'", '${n}']).repeat(size(100));
  return {
    files: Object.fromEntries(range(count).map(file)),
    options: {
      selection: pick(['all', 'sparse', 'pairwise', 'pairwise']),
      ...(chance(0.2) && { nonSparse: random.list(20, parameter) }),
      ...(chance(0.2) && { filters: random.list(100, () => `${parameter()}=${regex(random)}|`) }),
      ...(chance(0.2) && { replace: random.list(100, () => `.*=${regex(random)}|.*/${replacement()}`) }),
      ...(chance(0.2) && { nameFilter: regex(random) }),
    },
  };
}
