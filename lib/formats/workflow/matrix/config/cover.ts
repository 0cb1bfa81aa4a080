import { range } from '../../../../base/collections.ts';
import { InvalidInput } from '../../../../base/errors.ts';
import type { Budget } from '../../budget.ts';
import { axisOf, included, joinChoices, parametersOf, type Axis } from './combine.ts';
import { Excludes, type Picks } from './exclude.ts';
import { checkCandidates } from './limits.ts';
import type { Choices, MatrixConfig } from './model.ts';
import { pairwise } from './pairwise.ts';

/** A product of axes that may span several files. A file's excludes see its own axes and the later ones. */
interface Space {
  axes: { options: Axis; crossed: boolean }[];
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
  const own = parametersOf(config)
    .map((parameter) => ({ options: axisOf(parameter), crossed: nonSparse.has(parameter.name.toLowerCase()) }))
    .sort((a, b) => Number(b.crossed) - Number(a.crossed));
  const imported = config.imported ? spacesOf(config.imported, nonSparse, budget) : [];
  const excludes = new Excludes(config, budget);
  return (imported.length > 0 ? imported : [{ axes: [], scopes: [] }]).map(({ axes, scopes }: Space) => {
    const space = {
      axes: [...own, ...axes],
      scopes: [{ excludes, first: 0 }, ...scopes.map((scope) => ({ ...scope, first: scope.first + own.length }))],
    };
    return { space, jobs: cover(space, `${config.path}: "matrix"`, budget) };
  });
}

/** What an imported file offers: its products that have any job, and its included jobs as one more axis. */
function spacesOf(config: MatrixConfig, nonSparse: Set<string>, budget: Budget): Space[] {
  const spaces = coverFile(config, nonSparse, budget).flatMap(({ space, jobs }) => (jobs.length > 0 ? [space] : []));
  const options = included(config, budget);
  return options.length > 0 ? [...spaces, { axes: [{ options, crossed: true }], scopes: [] }] : spaces;
}

/** Each combination of the crossed axes gets a covering of its own, since the excludes may treat each differently. */
function cover({ axes, scopes }: Space, place: string, budget: Budget): Choices[] {
  if (axes.length === 0) return [];
  const combinations = axes.reduce((product, { options, crossed }) => product * (crossed ? options.length : 1), 1);
  const sizes = axes.map(({ options, crossed }) => (crossed ? 1 : options.length));
  const [largest = 1, second = 1] = sizes.toSorted((a, b) => b - a);
  checkCandidates(combinations * largest * second, place);

  const coverings = new Map<string, number[][]>();
  let count = 0;
  return range(combinations).flatMap((index) => {
    let stride = combinations;
    const narrowed = axes.map(({ options, crossed }) =>
      crossed ? [options[Math.floor(index / (stride /= options.length)) % options.length] ?? []] : options,
    );
    budget.spend(40 + axes.length * 4, place);
    const forbidden = scopes.flatMap(({ excludes, first }) => excludes.forbidden(narrowed, first));
    const key = JSON.stringify(forbidden.map((picks) => [...picks]));
    const rows = coverings.get(key) ?? rowsFor(sizes, forbidden, place, budget);
    coverings.set(key, rows);
    checkCandidates((count += rows.length), place);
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
