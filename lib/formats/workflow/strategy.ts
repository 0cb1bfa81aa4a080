/** Validates a job's evaluated `strategy`, and expands it to combinations. */
import type { Budget } from './budget.ts';
import { asNumber, invalidSetting, readFlag, settingPart, type Setting } from './job-settings.ts';
import { isObject } from './json.ts';
import { CONFIG_KEY, findKeyConflicts, generateCombinations, OPTION_KEYS, type MatrixConfig } from './matrix-config.ts';
import { expandMatrix, InvalidMatrix, type Combination } from './matrix/expand.ts';

export interface Strategy {
  isMatrix: boolean;
  failFast: boolean;
  maxParallel?: number;
  /** A combination has a name only if it comes from a configuration file. */
  combinations: (Combination & { name?: string })[];
  /** Warnings for the author, for example about jobs that were dropped for having the same name. */
  warnings?: string[];
}

const KEYS = ['matrix', 'fail-fast', 'max-parallel', CONFIG_KEY, ...OPTION_KEYS];

/** `config` is what `loadStrategyConfig` returned for this strategy. */
export function readStrategy(
  strategy: Setting,
  vars: Record<string, string>,
  budget: Budget,
  config?: MatrixConfig,
): Strategy {
  const { value = {} } = strategy;
  if (!isObject(value) || Object.keys(value).some((key) => !KEYS.includes(key))) {
    throw invalidSetting(strategy, `It takes the keys ${KEYS.join(', ')}.`);
  }
  const [conflict] = findKeyConflicts(Object.keys(value));
  if (conflict) throw invalidSetting(strategy, conflict[1]);
  if (CONFIG_KEY in value && !config) throw new Error(`${strategy.key}: its ${CONFIG_KEY} has not been loaded`);
  const matrix = settingPart(strategy, 'matrix');
  const maxParallel = readMaxParallel(settingPart(strategy, 'max-parallel'));
  return {
    isMatrix: matrix.value !== undefined || config !== undefined,
    failFast: readFlag(settingPart(strategy, 'fail-fast'), { fallback: true }),
    ...(maxParallel > 0 && { maxParallel }),
    ...(config ? generateCombinations(strategy, config, vars, budget) : { combinations: expand(matrix, budget) }),
  };
}

/** Zero means no limit, because that is the value of a number input that its caller leaves out. */
function readMaxParallel(setting: Setting): number {
  const limit = setting.value === undefined ? 0 : asNumber(setting.value);
  if (limit !== undefined && Number.isInteger(limit) && limit >= 0) return limit;
  throw invalidSetting(setting, 'It must be a whole number, 0 or more.');
}

function expand(matrix: Setting, budget: Budget): Combination[] {
  if (matrix.value === undefined) return [{ values: {}, labels: [] }];
  for (const [name, template] of Object.entries(isObject(matrix.template) ? matrix.template : {})) {
    const axis = settingPart(matrix, name);
    // As a bare scalar, this would run one job with the whole list for its value.
    if (template !== axis.value && typeof axis.value === 'string' && /^\s*[[{]/.test(axis.value)) {
      throw invalidSetting(axis, 'This is text, not a list. Pass it through fromJSON.');
    }
  }
  try {
    return expandMatrix(matrix.value ?? null, budget);
  } catch (error) {
    if (!(error instanceof InvalidMatrix)) throw error;
    const part = error.key === undefined || !isObject(matrix.template) ? undefined : settingPart(matrix, error.key);
    throw Object.assign(invalidSetting(part?.template === undefined ? matrix : part, error.message), { cause: error });
  }
}
