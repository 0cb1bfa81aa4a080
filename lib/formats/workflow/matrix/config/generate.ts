/** Generates jobs from a matrix configuration file, in the format of the Azure SDK's matrix generator. */
import { InvalidInput } from '../../../../base/errors.ts';
import { Budget, NOTHING_SPENT } from '../../budget.ts';
import { show } from '../../json.ts';
import { unmatchedExcludeWarnings } from './exclude.ts';
import { DEFAULT_MAX_JOBS, MAX_RESULT_LENGTH } from './limits.ts';
import { valueText, type Choices, type MatrixConfig, type Variable } from './model.ts';
import { compileOptions, type MatrixOptions, type UncheckedOptions } from './options.ts';
import { selectJobs } from './select.ts';
import { applyFilters, applyReplacements, memoizeByChoice, resolveEnv } from './values.ts';

export type { MatrixOptions, Selection } from './options.ts';

const MAX_NAME_LENGTH = 100;
const MAX_COLLISIONS_LISTED = 20;
/**
 * The budget outside a run, as a multiple of a run's. `belfry matrix` runs on its user's own machine, and may generate
 * many more jobs than a run.
 */
const STANDALONE_SHARE = 2;

export interface GeneratedJob {
  name: string;
  variables: Variable[];
}

export interface GeneratedMatrix {
  jobs: GeneratedJob[];
  warnings: string[];
}

/** Throws for the errors that can be found without a file: in the selection, the filters and the replace rules. */
export function checkMatrixOptions(options: UncheckedOptions): void {
  compileOptions(options, options.budget ?? new Budget());
}

/**
 * Selects, filters, rewrites and names the jobs. This order is part of the format: filters see values as written, and
 * names see the final values.
 */
export function generateMatrix(config: MatrixConfig, options: MatrixOptions): GeneratedMatrix {
  const { budget = new Budget(NOTHING_SPENT, STANDALONE_SHARE) } = options;
  const rules = compileOptions(options, budget);
  const filtered = applyFilters(selectJobs(config, rules, budget), rules.filters, budget);
  const replaced = applyReplacements(filtered, rules.replacements, budget);
  const resolved = options.skipEnv ? replaced : resolveEnv(replaced, options.env, config.path);

  const nameJob = createNamer(config);
  const kept = new Map<string, { name: string; job: Choices }>();
  const collisions = new Map<string, number>();
  const maxJobs = options.maxJobs ?? DEFAULT_MAX_JOBS;
  for (const job of resolved) {
    budget.spend(20 + job.length * 2, config.path);
    const name = nameJob(job);
    if (rules.nameFilter && !rules.nameFilter.test(name, budget)) continue;
    const first = kept.get(name.toLowerCase());
    if (first) collisions.set(first.name, (collisions.get(first.name) ?? 1) + 1);
    else kept.set(name.toLowerCase(), { name, job });
    if (kept.size > maxJobs) {
      throw new InvalidInput(
        `${config.path}: "matrix": This makes more than ${maxJobs} jobs. Use a filter, or a sparser selection.`,
      );
    }
  }
  return {
    jobs: toGeneratedJobs([...kept.values()], config.path, budget),
    warnings: [...config.warnings, ...unmatchedExcludeWarnings(config), ...describeCollisions(collisions, config.path)],
  };
}

function createNamer({ displayNames, imported }: MatrixConfig): (job: Choices) => string {
  const nameSegment = memoizeByChoice(({ label, variables }) => {
    const text = label ?? valueText(variables[0]?.[1]);
    // Deeper imports do not count, or names would differ from those that Azure gives.
    const shown = displayNames.get(text.toLowerCase()) ?? imported?.displayNames.get(text.toLowerCase()) ?? text;
    return shown.replace(/\W/g, '').slice(0, MAX_NAME_LENGTH);
  });
  return (job) => job.map(nameSegment).filter(Boolean).join('_').replace(/^\d/, 'job_$&').slice(0, MAX_NAME_LENGTH);
}

function toGeneratedJobs(jobs: { name: string; job: Choices }[], path: string, budget: Budget): GeneratedJob[] {
  const jsonLength = memoizeByChoice(({ variables }) => JSON.stringify(variables).length);
  let length = 0;
  return jobs.map(({ name, job }) => {
    for (const choice of job) length += jsonLength(choice);
    if (length > MAX_RESULT_LENGTH) {
      throw new InvalidInput(`${path}: "matrix": The jobs' variables have more than ${MAX_RESULT_LENGTH} characters.`);
    }
    budget.spend(job.reduce((count, { variables }) => count + variables.length, 0) * 8, path);
    return { name, variables: job.flatMap(({ variables }) => variables) };
  });
}

function describeCollisions(collisions: Map<string, number>, path: string): string[] {
  const listed = [...collisions]
    .slice(0, MAX_COLLISIONS_LISTED)
    .map(([name, count]) => `${count} jobs are named ${show(name)}. Only the first is kept.`);
  const more = collisions.size - listed.length;
  return [...listed, ...(more > 0 ? [`${more} more names are repeated.`] : [])].map((text) => `${path}: ${text}`);
}
