/** Builds jobs by combining the choices of several parameters. */
import { InvalidInput } from '../../../../base/errors.ts';
import type { Budget } from '../../budget.ts';
import { show } from '../../json.ts';
import { productIndexes } from '../product.ts';
import { checkCandidates } from './limits.ts';
import type { Choice, Choices, MatrixConfig, Parameter } from './model.ts';

/** A list of alternatives, of which each job takes one. They are the choices of a parameter, or whole jobs. */
export type Axis = Choices[];

export function toAxis({ choices }: Parameter): Axis {
  return choices.map((choice) => [choice]);
}

/**
 * Returns the file's parameters, or none if one of them has no values: the file then has no combinations of its own.
 */
export function usableParameters({ matrix }: MatrixConfig): Parameter[] {
  return matrix.every(({ choices }) => choices.length > 0) ? matrix : [];
}

/** The full product, the first axis changing slowest. Without axes there are no jobs. */
export function cross(axes: Axis[], place: string, budget: Budget): Choices[] {
  if (axes.length === 0 || axes.some((axis) => axis.length === 0)) return [];
  const count = axes.reduce((product, axis) => product * axis.length, 1);
  checkCandidates(count, place);
  const sizes = axes.map((axis) => axis.length);
  const jobs: Choices[] = [];
  for (let index = 0; index < count; index++) {
    const parts = productIndexes(sizes, index).map((position, axis) => axes[axis]?.[position] ?? []);
    jobs.push(joinChoices(parts, place, budget));
  }
  return jobs;
}

/** Joins the parts to one job. If two of them set the same variable, that is an error: neither overrides the other. */
export function joinChoices(parts: Choices[], place: string, budget: Budget): Choices {
  const job = ([] as Choices).concat(...parts);
  const sources = new Map<string, Choice>();
  for (const choice of job) {
    for (const [name] of choice.variables) {
      // Long names cost more to compare.
      budget.spend(1 + (name.length >> 5), place);
      const other = sources.get(name.toLowerCase());
      if (other) {
        const both = `${show(other.parameter)} and ${show(choice.parameter)}`;
        throw new InvalidInput(`${place}: The variable ${show(name)} is set twice in one job, by ${both}.`);
      }
      sources.set(name.toLowerCase(), choice);
    }
  }
  budget.spend(job.length * 3, place);
  return job;
}

/** The jobs of `include`, whose entries are crossed in full whatever the selection. */
export function includedJobs({ path, include }: MatrixConfig, budget: Budget): Choices[] {
  const place = `${path}: "include"`;
  const sizes = include.map((entry) => entry.reduce((product, { choices }) => product * choices.length, 1) || 0);
  checkCandidates(
    sizes.reduce((sum, size) => sum + size, 0),
    place,
  );
  return include.flatMap((entry) => cross(entry.map(toAxis), place, budget));
}
