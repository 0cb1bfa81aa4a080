import { InvalidInput } from '../../../../base/errors.ts';
import type { Budget } from '../../budget.ts';
import { show } from '../../json.ts';
import { MAX_RULE_LENGTH, MAX_RULES } from './limits.ts';
import { UserPattern } from './pattern.ts';

export const SELECTIONS = ['all', 'sparse', 'pairwise'] as const;
export type Selection = (typeof SELECTIONS)[number];

export interface MatrixOptions {
  selection: Selection;
  nonSparse?: string[] | undefined;
  filters?: string[] | undefined;
  replace?: string[] | undefined;
  nameFilter?: string | undefined;
  /** What `env:` references read. Values end up in job names, so keep secrets out of it. */
  env: Readonly<Record<string, string | undefined>>;
  /** Leaves `env:` references as they are. */
  skipEnv?: boolean | undefined;
  maxJobs?: number | undefined;
  /** The run's budget, if the matrix is part of a run. */
  budget?: Budget | undefined;
}

export type UncheckedOptions = Omit<MatrixOptions, 'env' | 'selection'> & { selection: string };

export interface Filter {
  /** In lower case. */
  key: string;
  pattern: UserPattern;
}

export interface Replacement {
  key: UserPattern;
  value: UserPattern;
  text: string;
}

export interface CompiledOptions {
  selection: Selection;
  /** In lower case. */
  nonSparse: Set<string>;
  filters: Filter[];
  replacements: Replacement[];
  nameFilter: UserPattern | undefined;
}

export function compileOptions(options: UncheckedOptions, budget: Budget): CompiledOptions {
  const [nameFilter] = nonEmptyRules([options.nameFilter ?? ''], 'name filter');
  return {
    selection: parseSelection(options.selection),
    nonSparse: new Set(
      nonEmptyRules(options.nonSparse, 'non-sparse parameter').map((name) => name.trim().toLowerCase()),
    ),
    filters: nonEmptyRules(options.filters, 'filter').map((filter) => parseFilter(filter, budget)),
    replacements: nonEmptyRules(options.replace, 'replace rule').map((rule) => parseReplacement(rule, budget)),
    nameFilter:
      nameFilter === undefined ? undefined : new UserPattern(nameFilter, `The name filter ${show(nameFilter)}`, budget),
  };
}

export function parseSelection(word: string): Selection {
  const selection = SELECTIONS.find((name) => name === word.trim().toLowerCase());
  if (selection) return selection;
  throw new InvalidInput(`The selection ${show(word)} is unknown. Use all, sparse or pairwise.`);
}

/** Drops empty texts, so that an expression can switch a rule off. */
function nonEmptyRules(texts: string[] | undefined, noun: string): string[] {
  const kept = texts?.filter((text) => text.trim()) ?? [];
  if (kept.length > MAX_RULES) throw new InvalidInput(`There are more than ${MAX_RULES} ${noun}s.`);
  const long = kept.find((text) => text.length > MAX_RULE_LENGTH);
  if (long) throw new InvalidInput(`The ${noun} ${show(long)} is longer than ${MAX_RULE_LENGTH} characters.`);
  return kept;
}

function parseFilter(filter: string, budget: Budget): Filter {
  const place = `The filter ${show(filter)}`;
  const [, key = '', source] = /^([^=]*)=(.*)$/s.exec(filter) ?? [];
  if (!key.trim() || !source) throw new InvalidInput(`${place} must have the form key=pattern.`);
  return { key: key.trim().toLowerCase(), pattern: new UserPattern(source, place, budget) };
}

function parseReplacement(rule: string, budget: Budget): Replacement {
  const place = `The replace rule ${show(rule)}`;
  const [key, value = '', text, ...extra] = rule.split(/(?<!\\)[=/]/);
  if (!key || text === undefined || extra.length > 0) {
    throw new InvalidInput(`${place} must have the form key=value/replacement. Put \\ before any other = or /.`);
  }
  return {
    key: new UserPattern(key, place, budget, { anchored: true }),
    value: new UserPattern(value, place, budget, { anchored: true }),
    text: text.replace(/\\([=/])/g, '$1'),
  };
}
