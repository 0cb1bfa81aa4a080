import type { Budget } from './budget.ts';
import { asNumber, invalidSetting, readFlag, settingPart, type Setting } from './job-settings.ts';
import { isObject } from './json.ts';
import { clashesAmong, CONFIG_KEY, generate, OPTION_KEYS, type MatrixConfig } from './matrix-config.ts';
import { expandMatrix, InvalidMatrix, type Combination } from './matrix/expand.ts';

export interface Strategy {
  isMatrix: boolean;
  failFast: boolean;
  maxParallel?: number;
  /** Those from a configuration file have names. */
  combinations: (Combination & { name?: string })[];
  /** For the author, such as of jobs that were dropped for having the same name. */
  warnings?: string[];
}

const KEYS = ['matrix', 'fail-fast', 'max-parallel', CONFIG_KEY, ...OPTION_KEYS];

/** `config` is what `loadConfigOf` gave for this strategy. */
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
  const [clash] = clashesAmong(Object.keys(value));
  if (clash) throw invalidSetting(strategy, clash[1]);
  if (CONFIG_KEY in value && !config) throw new Error(`${strategy.key}: its ${CONFIG_KEY} has not been loaded`);
  const matrix = settingPart(strategy, 'matrix');
  const maxParallel = readMaxParallel(settingPart(strategy, 'max-parallel'));
  return {
    isMatrix: matrix.value !== undefined || config !== undefined,
    failFast: readFlag(settingPart(strategy, 'fail-fast'), true),
    ...(maxParallel > 0 && { maxParallel }),
    ...(config ? generate(strategy, config, vars, budget) : { combinations: expand(matrix, budget) }),
  };
}

/** Zero is no limit. It is what a number input holds when its caller leaves it out. */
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
