/** The steps that look at the variables of selected jobs: filters, replace rules and `env:` references. */
import { InvalidInput } from '../../../../base/errors.ts';
import type { Budget } from '../../budget.ts';
import { show } from '../../json.ts';
import type { Json } from '../../model.ts';
import { valueText, type Choice, type Choices, type Variable } from './model.ts';
import type { Filter, MatrixOptions, Replacement } from './options.ts';

const ENV_PREFIX = 'env:';
const MAX_LISTED = 20;

/** Keeps the jobs that pass every filter. A variable that a job lacks counts as empty. */
export function applyFilters(jobs: Choices[], filters: Filter[], budget: Budget): Choices[] {
  if (filters.length === 0) return jobs;
  const variableTexts = memoizeByChoice((choice: Choice) =>
    choice.variables.map(([name, value]) => [name.toLowerCase(), valueText(value)] as const),
  );
  return jobs.filter((job) => {
    const texts = new Map(job.flatMap(variableTexts));
    return filters.every(({ key, pattern }) => pattern.test(texts.get(key) ?? '', budget));
  });
}

export function applyReplacements(jobs: Choices[], rules: Replacement[], budget: Budget): Choices[] {
  if (rules.length === 0) return jobs;
  return rewrite(jobs, ([name, value]) => {
    const text = valueText(value);
    const rule = rules.find((it) => it.key.test(name, budget) && it.value.test(text, budget));
    return rule ? rule.value.replace(text, rule.text, budget) : value;
  });
}

export function resolveEnv(jobs: Choices[], env: MatrixOptions['env'], path: string): Choices[] {
  const missing = new Set<string>();
  const resolved = rewrite(jobs, ([key, value]) => {
    if (typeof value !== 'string' || !value.startsWith(ENV_PREFIX)) return value;
    const name = value.slice(ENV_PREFIX.length).trim();
    const found = Object.hasOwn(env, name) ? env[name] : undefined;
    if (!found) missing.add(`${show(name)} (for ${show(key)})`);
    return found ?? value;
  });
  if (missing.size === 0) return resolved;
  const more = missing.size > MAX_LISTED ? ` and ${missing.size - MAX_LISTED} more` : '';
  const listed = [...missing].slice(0, MAX_LISTED).join(', ');
  throw new InvalidInput(`${path}: "env:" refers to variables that are unset or empty: ${listed}${more}.`);
}

/** Works on copies, so no value is rewritten twice and the configuration can be used again. */
function rewrite(jobs: Choices[], change: (variable: Variable) => Json): Choices[] {
  const rewriteChoice = memoizeByChoice((choice: Choice): Choice => ({
    ...choice,
    variables: choice.variables.map((variable) => [variable[0], change(variable)]),
  }));
  return jobs.map((job) => job.map(rewriteChoice));
}

/** Many jobs share a choice, so what depends on the choice alone is worked out once. */
export function memoizeByChoice<T>(compute: (choice: Choice) => T): (choice: Choice) => T {
  const known = new Map<Choice, T>();
  return (choice) => {
    const result = known.get(choice) ?? compute(choice);
    known.set(choice, result);
    return result;
  };
}
