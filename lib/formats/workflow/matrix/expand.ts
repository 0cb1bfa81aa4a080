import { InvalidInput } from '../../../base/errors.ts';
import { Budget, OverBudget } from '../budget.ts';
import { isObject, lookUpCharged, show, type JsonObject } from '../json.ts';
import type { Json } from '../model.ts';
import { leafTexts, matches } from './match.ts';
import { productIndexes } from './product.ts';

export const MAX_MATRIX_JOBS = 256;
/** Combinations before `exclude` is applied. With `MAX_ENTRIES`, this bounds the time that expanding can take. */
const MAX_COMBINATIONS = 10_000;
/** Entries of `include`, and likewise of `exclude`. */
const MAX_ENTRIES = 1000;
/** Axes, and likewise the keys that `include` adds to one job. */
const MAX_KEYS = 100;
/** Characters in the values of all jobs together. One large value is repeated in every job that has it. */
const MAX_MATRIX_LENGTH = 8 * 1024 * 1024;

export interface Combination {
  values: JsonObject;
  /** What the job's default name shows. */
  labels: string[];
}

export class InvalidMatrix extends InvalidInput {
  /** The key of the matrix that caused the error, if a single one did. */
  readonly key: string | undefined;

  constructor(message: string, key?: string, options?: ErrorOptions) {
    super(message, options);
    this.key = key;
  }
}

type Pair = [key: string, value: Json];

interface Axis {
  name: string;
  values: Json[];
}

/** For each axis, the position of a value in it. */
type Point = number[];

/** Expands a matrix as GitHub does. Its expressions have been evaluated already. */
export function expandMatrix(matrix: Json, budget = new Budget()): Combination[] {
  try {
    return expand(matrix, budget);
  } catch (cause) {
    throw cause instanceof OverBudget ? new InvalidMatrix(cause.message, undefined, { cause }) : cause;
  }
}

function expand(matrix: Json, budget: Budget): Combination[] {
  if (!isObject(matrix)) throw new InvalidMatrix(`A matrix needs keys and values, not ${show(matrix)}.`);
  const { include = [], exclude = [], ...rest } = matrix;
  const axes = Object.entries(rest).map(([name, values]) => readAxis(name, values));
  if (axes.length > MAX_KEYS)
    throw new InvalidMatrix(`A matrix may have ${MAX_KEYS} axes, and this has ${axes.length}.`);
  const entries = readEntries('include', include);
  const points = cross(axes, readEntries('exclude', exclude), budget);

  const crossed = points.map((point) => {
    const pairs = axes.map(({ name, values }, axis): Pair => [name, values[point[axis] ?? 0] ?? null]);
    return { point, pairs, extras: new Map<string, Pair>() };
  });
  // As on GitHub, an `include` entry adds its extra keys to the combinations that it matches, or else becomes a job of
  // its own.
  const added: { pairs: Pair[]; extras: Pair[] }[] = [];
  for (const entry of entries) {
    const { conditions, extras, meets } = split(entry, axes, budget);
    const met = crossed.filter(({ point }) => meets(point));
    for (const combination of met) {
      for (const pair of extras) {
        budget.scan(pair[0]);
        combination.extras.set(pair[0].toLowerCase(), pair);
      }
      if (combination.extras.size > MAX_KEYS)
        throw new InvalidMatrix(`"include" may add ${MAX_KEYS} keys to a job.`, 'include');
    }
    if (met.length === 0) added.push({ pairs: [...conditions, ...extras], extras: [] });
  }

  const total = crossed.length + added.length;
  if (total > MAX_MATRIX_JOBS) throw tooMany(String(total));
  if (total === 0) {
    throw axes.length > 0
      ? new InvalidMatrix('"exclude" removes every combination, so the matrix has no jobs.', 'exclude')
      : new InvalidMatrix('The matrix has no jobs: it needs an axis or an entry under "include".', 'include');
  }
  const combinations = [...crossed.map(({ pairs, extras }) => ({ pairs, extras: [...extras.values()] })), ...added];
  let length = 0;
  return combinations.map(({ pairs, extras }) => {
    const values = Object.fromEntries([...pairs, ...extras]);
    length += budget.measure(values);
    if (length > MAX_MATRIX_LENGTH) {
      throw new InvalidMatrix(`The jobs of a matrix may have ${MAX_MATRIX_LENGTH} characters of values in all.`);
    }
    return { values, labels: pairs.flatMap(([, value]) => leafTexts(value)) };
  });
}

function readAxis(name: string, values: Json): Axis {
  if (values === null || values === '' || isObject(values)) {
    throw new InvalidMatrix(`The axis ${show(name)} needs a list of values, not ${show(values)}.`, name);
  }
  if (!Array.isArray(values)) return { name, values: [values] };
  if (values.length > 0) return { name, values };
  throw new InvalidMatrix(`The axis ${show(name)} is an empty list. To skip the job instead, give it an "if".`, name);
}

function readEntries(key: string, entries: Json): JsonObject[] {
  if (!Array.isArray(entries)) throw new InvalidMatrix(`"${key}" needs a list, not ${show(entries)}.`, key);
  if (entries.length > MAX_ENTRIES) {
    throw new InvalidMatrix(`"${key}" may have ${MAX_ENTRIES} entries, and has ${entries.length}.`, key);
  }
  return entries.map((entry) => {
    if (isObject(entry) && Object.keys(entry).length > 0) return entry;
    throw new InvalidMatrix(`An entry of "${key}" needs keys and values, not ${show(entry)}.`, key);
  });
}

/** The combinations that no entry excludes, the first axis changing slowest. */
function cross(axes: Axis[], exclude: JsonObject[], budget: Budget): Point[] {
  const size = axes.length > 0 ? axes.reduce((product, { values }) => product * values.length, 1) : 0;
  const count = Number.isSafeInteger(size) ? String(size) : 'far more';
  if (exclude.length === 0 && size > MAX_MATRIX_JOBS) throw tooMany(count);
  if (size > MAX_COMBINATIONS) {
    throw new InvalidMatrix(
      `A matrix may have ${MAX_MATRIX_JOBS} jobs, out of ${MAX_COMBINATIONS} combinations before "exclude", and this has ${count}.`,
    );
  }
  const filters = exclude.map((entry) => {
    const { extras, meets } = split(entry, axes, budget);
    if (!extras[0]) return meets;
    throw new InvalidMatrix(`"exclude" names ${show(extras[0][0])}, which is not an axis of the matrix.`, 'exclude');
  });

  const sizes = axes.map(({ values }) => values.length);
  const points: Point[] = [];
  for (let index = 0; index < size; index++) {
    budget.spend(4 + axes.length);
    const point = productIndexes(sizes, index);
    if (filters.some((meets) => meets(point))) continue;
    points.push(point);
    if (points.length > MAX_MATRIX_JOBS) throw tooMany('more, even after "exclude"');
  }
  return points;
}

interface Entry {
  conditions: Pair[];
  extras: Pair[];
  meets: (point: Point) => boolean;
}

/**
 * Splits an entry of `include` or `exclude`. Keys that name axes are conditions on a combination, and the others are
 * extras.
 */
function split(entry: JsonObject, axes: Axis[], budget: Budget): Entry {
  budget.spend(axes.length * 6);
  const conditions: Entry['conditions'] = [];
  const extras: Entry['extras'] = [];
  const tests: ((point: Point) => boolean)[] = [];
  const positions = Object.fromEntries(axes.map(({ name }, position) => [name, position]));
  for (const [key, wanted] of Object.entries(entry)) {
    const axis = lookUpCharged(positions, key, budget);
    if (axis === undefined) {
      extras.push([key, wanted]);
      continue;
    }
    conditions.push([key, wanted]);
    // Each value of the axis is compared once, however many combinations have it.
    const verdicts: boolean[] = [];
    tests.push((point) => {
      const position = point[axis] ?? 0;
      verdicts[position] ??= matches(wanted, axes[axis]?.values[position], budget);
      return verdicts[position];
    });
  }
  const meets = (point: Point): boolean => {
    const failed = tests.findIndex((test) => !test(point));
    budget.spend(1 + (failed < 0 ? tests.length : failed));
    return failed < 0;
  };
  return { conditions, extras, meets };
}

function tooMany(count: string): InvalidMatrix {
  return new InvalidMatrix(`A matrix may have ${MAX_MATRIX_JOBS} jobs, and this has ${count}.`);
}
