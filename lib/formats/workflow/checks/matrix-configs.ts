import { InvalidInput } from '../../../base/errors.ts';
import {
  CONFIG_KEY,
  findKeyConflicts,
  NO_JOBS,
  OPTION_KEYS,
  readOption,
  type ReadFile,
  type StrategyOptions,
} from '../matrix-config.ts';
import { generateMatrix } from '../matrix/config/generate.ts';
import { loadMatrixConfig } from '../matrix/config/load.ts';
import { MAX_MATRIX_JOBS } from '../matrix/expand.ts';
import type { Position } from '../model.ts';
import type { Report } from '../problems.ts';
import { child, entriesOf, entryOf, oneOrMany, scalarsUnder, textOf, type Node } from '../tree.ts';
import { isComputed, toJson } from './matrices.ts';

/** A configuration file that a job names without an expression. */
export interface DeclaredConfig extends Position {
  path: string;
  /** The options that are written without expressions. */
  options: StrategyOptions;
  /** Whether `options` is complete: none of the job's options has an expression or an error. */
  isSettled: boolean;
}

/** Checks what can be checked without reading the configuration files, and lists those files for `checkConfigFile`. */
export function readDeclaredConfigs(root: Node | undefined, report: Report): DeclaredConfig[] {
  return entriesOf(child(root, 'jobs')).flatMap(({ value: job }) => {
    const strategy = child(job, 'strategy');
    const keys = entriesOf(strategy).map(({ key }) => key);
    if (!strategy || keys.some(isComputed)) return [];
    for (const [name, reason] of findKeyConflicts(keys.map(textOf))) {
      report.errors.add(entryOf(strategy, name)?.key ?? strategy, reason);
    }
    const file = entryOf(strategy, CONFIG_KEY);
    if (!file) return [];

    const before = report.errors.size;
    const options: StrategyOptions = {};
    for (const name of OPTION_KEYS) {
      const entry = entryOf(strategy, name);
      // The schema has reported a value of another shape.
      if (!entry || oneOrMany(entry.value).some(({ kind }) => kind !== 'scalar')) continue;
      const literal = oneOrMany(entry.value).filter((node) => !isComputed(node));
      const value = entry.value.kind === 'list' ? literal.map(toJson) : literal.map(toJson)[0];
      const option = readOrReport(entry.key, report, () => readOption(name, value, report.budget));
      Object.assign(options, option);
    }
    if (file.value.kind !== 'scalar' || isComputed(file.value)) return [];
    const path = textOf(file.value);
    const isSettled =
      report.errors.size === before &&
      !OPTION_KEYS.flatMap((name) => scalarsUnder(child(strategy, name))).some(isComputed);
    return [{ line: file.key.line, column: file.key.column, path, options, isSettled }];
  });
}

/**
 * Loads a configuration file and generates its jobs. If some options depend on expressions, it has to guess them, so an
 * error in generating is only a warning.
 */
export async function checkConfigFile(declared: DeclaredConfig, read: ReadFile, report: Report): Promise<void> {
  const { path, options, isSettled } = declared;
  let problems = report.errors;
  try {
    const config = await loadMatrixConfig(path, read, report.budget);
    if (!isSettled) problems = report.warnings;
    const selection = isSettled ? 'all' : 'sparse';
    const { jobs, warnings } = generateMatrix(config, {
      selection,
      ...options,
      env: {},
      skipEnv: true,
      budget: report.budget,
      maxJobs: MAX_MATRIX_JOBS,
    });
    for (const warning of warnings) report.warnings.add(declared, warning);
    // Names may come from variables, which are not known here.
    if (jobs.length === 0 && isSettled) {
      const list = options.nameFilter ? report.warnings : problems;
      list.add(declared, NO_JOBS);
    }
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    problems.add(declared, error.message);
  }
}

function readOrReport<T>(key: Node, report: Report, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    report.errors.add(key, `"${textOf(key)}": ${error.message}`);
    return undefined;
  }
}
