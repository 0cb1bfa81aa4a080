import { range } from '../../../../base/collections.ts';
import type { Budget } from '../../budget.ts';
import { cross, includedJobs, joinChoices, toAxis, usableParameters } from './combine.ts';
import { selectPairs } from './cover.ts';
import { Excludes } from './exclude.ts';
import type { Choices, MatrixConfig, Parameter } from './model.ts';
import type { CompiledOptions } from './options.ts';

/** A file's jobs with its import, excludes and includes applied, and their values still as written. */
export function selectJobs(config: MatrixConfig, rules: CompiledOptions, budget: Budget): Choices[] {
  const jobs =
    rules.selection === 'pairwise' ? selectPairs(config, rules.nonSparse, budget) : multiply(config, rules, budget);
  return [...jobs, ...includedJobs(config, budget)];
}

function multiply(config: MatrixConfig, rules: CompiledOptions, budget: Budget): Choices[] {
  const imported = config.imported ? selectJobs(config.imported, rules, budget) : [];
  const own = ownJobs(config, rules, budget);
  const jobs =
    own.length > 0 && imported.length > 0
      ? cross([own, imported], `${config.path}: "$IMPORT" of ${config.imported?.path}`, budget)
      : [...own, ...imported];
  const excludes = new Excludes(config, budget);
  return jobs.filter((job) => !excludes.matches(job));
}

function ownJobs(config: MatrixConfig, { selection, nonSparse }: CompiledOptions, budget: Budget): Choices[] {
  const place = `${config.path}: "matrix"`;
  const isCrossed = ({ name }: Parameter): boolean => selection === 'all' || nonSparse.has(name.toLowerCase());
  const parameters = usableParameters(config);
  const crossed = parameters.filter(isCrossed).map(toAxis);
  const sparse = parameters.filter((parameter) => !isCrossed(parameter)).map(toAxis);
  // Sparse selection takes the nth value of every parameter together, and starts a shorter parameter again.
  const diagonal = range(Math.max(0, ...sparse.map((axis) => axis.length))).map((index) => {
    const parts = sparse.map((axis) => axis[index % axis.length] ?? []);
    return joinChoices(parts, place, budget);
  });
  return cross(sparse.length > 0 ? [...crossed, diagonal] : crossed, place, budget);
}
