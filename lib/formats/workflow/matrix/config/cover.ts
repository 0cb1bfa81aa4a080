/** Applies pairwise selection to a matrix file and its imports. The algorithm itself is in pairwise.ts. */
import { range } from '../../../../base/collections.ts';
import { InvalidInput } from '../../../../base/errors.ts';
import type { Budget } from '../../budget.ts';
import { productIndexes } from '../product.ts';
import { includedJobs, joinChoices, toAxis, usableParameters, type Axis } from './combine.ts';
import { Excludes, type Picks } from './exclude.ts';
import { checkCandidates } from './limits.ts';
import type { Choices, MatrixConfig } from './model.ts';
import { pairwise } from './pairwise.ts';

/** A product of axes that may span several files. A file's excludes see its own axes and the later ones. */
interface Space {
  /** A `crossed` axis is non-sparse: each of its options gets a full set of pairs of the other axes. */
  axes: { options: Axis; crossed: boolean }[];
  /** Each file's excludes, with the index of the first axis that they apply to. */
  scopes: { excludes: Excludes; first: number }[];
}

interface Covered {
  space: Space;
  jobs: Choices[];
}

/**
 * Pairwise selection for a file, without its `include`. Imported parameters are covered together with the file's own:
 * choosing the imported jobs first would lose a pair whenever the importer excludes the one job that held it.
 */
export function selectPairs(config: MatrixConfig, nonSparse: Set<string>, budget: Budget): Choices[] {
  return coverFile(config, nonSparse, budget).flatMap(({ jobs }) => jobs);
}

function coverFile(config: MatrixConfig, nonSparse: Set<string>, budget: Budget): Covered[] {
  const own = usableParameters(config)
    .map((parameter) => ({ options: toAxis(parameter), crossed: nonSparse.has(parameter.name.toLowerCase()) }))
    .sort((a, b) => Number(b.crossed) - Number(a.crossed));
  const imported = config.imported ? importedSpaces(config.imported, nonSparse, budget) : [];
  const excludes = new Excludes(config, budget);
  return (imported.length > 0 ? imported : [{ axes: [], scopes: [] }]).map(({ axes, scopes }: Space) => {
    const space = {
      axes: [...own, ...axes],
      scopes: [{ excludes, first: 0 }, ...scopes.map((scope) => ({ ...scope, first: scope.first + own.length }))],
    };
    return { space, jobs: cover(space, `${config.path}: "matrix"`, budget) };
  });
}

/** Returns what an imported file contributes: its spaces that have any job, and a space for its included jobs. */
function importedSpaces(config: MatrixConfig, nonSparse: Set<string>, budget: Budget): Space[] {
  const spaces = coverFile(config, nonSparse, budget).flatMap(({ space, jobs }) => (jobs.length > 0 ? [space] : []));
  const options = includedJobs(config, budget);
  return options.length > 0 ? [...spaces, { axes: [{ options, crossed: true }], scopes: [] }] : spaces;
}

/** Each combination of the crossed axes gets a covering of its own, since the excludes may treat each differently. */
function cover({ axes, scopes }: Space, place: string, budget: Budget): Choices[] {
  if (axes.length === 0) return [];
  const combinations = axes.reduce((product, { options, crossed }) => product * (crossed ? options.length : 1), 1);
  const sizes = axes.map(({ options, crossed }) => (crossed ? 1 : options.length));
  const [largest = 1, second = 1] = sizes.toSorted((a, b) => b - a);
  checkCandidates(combinations * largest * second, place);

  const crossedSizes = axes.map(({ options, crossed }) => (crossed ? options.length : 1));
  const coverings = new Map<string, number[][]>();
  let count = 0;
  return range(combinations).flatMap((index) => {
    const positions = productIndexes(crossedSizes, index);
    const narrowed = axes.map(({ options, crossed }, axis) =>
      crossed ? [options[positions[axis] ?? 0] ?? []] : options,
    );
    budget.spend(40 + axes.length * 4, place);
    const forbidden = scopes.flatMap(({ excludes, first }) => excludes.forbidden(narrowed, first));
    const key = JSON.stringify(forbidden.map((picks) => [...picks]));
    const rows = coverings.get(key) ?? rowsFor(sizes, forbidden, place, budget);
    coverings.set(key, rows);
    count += rows.length;
    checkCandidates(count, place);
    return rows.map((row) => {
      const parts = row.map((position, axis) => narrowed[axis]?.[position] ?? []);
      return joinChoices(parts, place, budget);
    });
  });
}

function rowsFor(sizes: number[], forbidden: Picks[], place: string, budget: Budget): number[][] {
  const values = sizes.reduce((sum, size) => sum + size, 0);
  const pairs = sizes.reduce((sum, size) => sum + size * (values - size), 0) / 2;
  budget.spend(pairs * (sizes.length + forbidden.length / 10), place);
  try {
    return pairwise(sizes, forbidden, budget);
  } catch (error) {
    throw error instanceof InvalidInput ? new InvalidInput(`${place}: ${error.message}`, { cause: error }) : error;
  }
}
