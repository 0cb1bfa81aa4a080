/** Connects a job's `strategy.matrix-config` and its options to the matrix generator in matrix/config/. */
import { InvalidInput } from '../../base/errors.ts';
import { Budget } from './budget.ts';
import { toText } from './expressions.ts';
import { invalidSetting, settingPart, type Setting } from './job-settings.ts';
import { lookUpCharged } from './json.ts';
import { checkMatrixOptions, generateMatrix } from './matrix/config/generate.ts';
import { loadMatrixConfig, type MatrixConfig, type ReadFile } from './matrix/config/load.ts';
import { SELECTIONS, type MatrixOptions, type Selection } from './matrix/config/options.ts';
import { MAX_MATRIX_JOBS, type Combination } from './matrix/expand.ts';
import type { Json } from './model.ts';

export type { MatrixConfig, ReadFile };
/** The generator's options that a job's `strategy` can set. */
export type StrategyOptions = Partial<Omit<MatrixOptions, 'env' | 'skipEnv' | 'maxJobs' | 'budget'>>;

export const CONFIG_KEY = 'matrix-config';
export const OPTION_KEYS = ['selection', 'non-sparse', 'filter', 'replace', 'name-filter'] as const;
export type OptionKey = (typeof OPTION_KEYS)[number];

export const NO_JOBS = 'The file gives no jobs with these options. To skip the job instead, give it an "if".';

/** Returns the keys of a strategy that conflict with another key or lack one that they need, each with the reason. */
export function findKeyConflicts(keys: string[]): [key: string, reason: string][] {
  if (keys.includes(CONFIG_KEY)) {
    return keys.includes('matrix') ? [[CONFIG_KEY, `"${CONFIG_KEY}" cannot go with "matrix". Keep one of them.`]] : [];
  }
  return OPTION_KEYS.filter((key) => keys.includes(key)).map((key) => [key, `"${key}" needs "${CONFIG_KEY}".`]);
}

/** Null, false and empty text leave an option out: they are what `condition && 'value'` and a missing output give. */
export function readOption(key: OptionKey, value: Json | undefined, budget = new Budget()): StrategyOptions {
  const items = [value ?? null].flat().filter((item) => item !== null && item !== false && item !== '');
  const isSingle = key === 'selection' || key === 'name-filter';
  if (items.some((item) => typeof item === 'object') || (isSingle && Array.isArray(value))) {
    throw new InvalidInput(isSingle ? 'It must be text.' : 'It must be text, or a list of texts.');
  }
  const texts = items.map(toText);
  const [text] = texts;
  if (text === undefined) return {};
  const options = toOptions(key, text, texts);
  checkMatrixOptions({ selection: 'all', ...options, budget });
  return options;
}

function toOptions(key: OptionKey, first: string, all: string[]): StrategyOptions {
  switch (key) {
    case 'selection':
      return { selection: readSelection(first) };
    case 'non-sparse':
      return { nonSparse: all };
    case 'filter':
      return { filters: all };
    case 'replace':
      return { replace: all };
    case 'name-filter':
      return { nameFilter: first };
  }
}

function readSelection(text: string): Selection {
  const selection = SELECTIONS.find((name) => name === text.trim().toLowerCase());
  if (!selection) throw new InvalidInput(`It must be one of ${SELECTIONS.join(', ')}.`);
  return selection;
}

/** Loads the file that a strategy names, with its imports. Returns undefined if it names none. */
export async function loadStrategyConfig(
  strategy: Setting,
  read: ReadFile,
  budget: Budget,
): Promise<MatrixConfig | undefined> {
  const file = settingPart(strategy, CONFIG_KEY);
  if (file.value === undefined) return undefined;
  try {
    if (typeof file.value !== 'string') throw new InvalidInput("It must be the path of a file, from the repo's root.");
    return await loadMatrixConfig(file.value, read, budget);
  } catch (error) {
    throw errorAtSetting(file, error);
  }
}

export interface Generated {
  combinations: (Combination & { name: string })[];
  warnings: string[];
}

/** Generates a job's combinations from its configuration file. An `env:` reference in the file reads `vars`. */
export function generateCombinations(
  strategy: Setting,
  config: MatrixConfig,
  vars: Record<string, string>,
  budget: Budget,
): Generated {
  const file = settingPart(strategy, CONFIG_KEY);
  const options: StrategyOptions = {};
  for (const key of OPTION_KEYS) {
    const option = settingPart(strategy, key);
    Object.assign(
      options,
      withSettingError(option, () => readOption(key, option.value, budget)),
    );
  }
  const { jobs, warnings } = withSettingError(file, () =>
    generateMatrix(config, {
      selection: 'all',
      ...options,
      env: caseInsensitiveView(vars, budget),
      maxJobs: MAX_MATRIX_JOBS,
      budget,
    }),
  );
  if (jobs.length === 0) throw invalidSetting(file, NO_JOBS);
  return {
    combinations: jobs.map(({ name, variables }) => ({ name, values: Object.fromEntries(variables), labels: [] })),
    warnings: warnings.map((warning) => `${file.key}: ${warning}`),
  };
}

/**
 * Returns a view of `vars` that ignores letter case. Variables are stored in capitals, so `env:Channel` would otherwise
 * never be found.
 */
function caseInsensitiveView(vars: Record<string, string>, budget: Budget): MatrixOptions['env'] {
  const get = (_: unknown, name: string | symbol): string | undefined => lookUpCharged(vars, String(name), budget);
  return new Proxy<Record<string, string>>(
    {},
    { get, getOwnPropertyDescriptor: (_, name) => ({ value: get(_, name), configurable: true }) },
  );
}

function withSettingError<T>(setting: Setting, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw errorAtSetting(setting, error);
  }
}

function errorAtSetting(setting: Setting, error: unknown): unknown {
  return error instanceof InvalidInput
    ? Object.assign(invalidSetting(setting, error.message), { cause: error })
    : error;
}
