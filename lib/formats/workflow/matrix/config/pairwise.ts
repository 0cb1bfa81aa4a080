import { range } from '../../../../base/collections.ts';
import { InvalidInput } from '../../../../base/errors.ts';
import { Budget } from '../../budget.ts';

const MAX_PAIRWISE_DIMENSIONS = 100;
/** Of all dimensions together. The table of pairs has the square of this. */
const MAX_PAIRWISE_CHOICES = 1000;
/** Whether excludes allow a pair is as hard as satisfiability, so only a count of steps can bound the time. */
const MAX_PAIRWISE_STEPS = 50_000_000;
/** The budget's charge for one step here. The budget bounds many selections together. */
const STEP_WEIGHT = 0.55;

/** Candidates for each row. More give slightly fewer rows. */
const ATTEMPTS = 8;

/** For each dimension, the index of a choice. */
type Row = number[];
type Choice = [dimension: number, choice: number];

/**
 * Returns a small set of rows that covers every pair of choices that any allowed row contains. A row is not allowed if
 * it agrees with all of one entry of `forbidden`, which maps dimensions to choices. The result is deterministic.
 */
export function pairwise(sizes: number[], forbidden: ReadonlyMap<number, number>[], budget = new Budget()): number[][] {
  if (sizes.length > MAX_PAIRWISE_DIMENSIONS || sum(sizes) > MAX_PAIRWISE_CHOICES) {
    throw new InvalidInput(
      `Pairwise selection takes ${MAX_PAIRWISE_DIMENSIONS} parameters with ${MAX_PAIRWISE_CHOICES} values in all, ` +
        `and this has ${sizes.length} with ${sum(sizes)}. Use sparse selection.`,
    );
  }
  if (sizes.includes(0)) return [];
  const rules = forbidden.map((entry) => [...entry]);
  return new Covering(sizes, rules, budget).rows();
}

/**
 * A greedy search. For each pair that is not yet covered, it builds a few random rows that contain the pair, improves
 * each, and keeps the one that covers the most new pairs. A rule is one forbidden combination.
 */
class Covering {
  readonly #sizes: number[];
  readonly #rules: Choice[][];
  /** Choices are numbered through all dimensions. Each dimension starts at its offset. */
  readonly #offsets: number[];
  readonly #width: number;
  readonly #rulesByChoice: Map<number, { rule: Choice[] }[]>;
  /** A square table, indexed by two choices in either order. A cell is 1 once a row contains that pair. */
  readonly #covered: Uint8Array;
  readonly #budget: Budget;
  #steps = 0;
  #seed = 1;

  constructor(sizes: number[], rules: Choice[][], budget: Budget) {
    this.#budget = budget;
    this.#sizes = sizes;
    this.#rules = rules;
    this.#offsets = sizes.map((_, dimension) => sum(sizes.slice(0, dimension)));
    this.#width = sum(sizes);
    this.#covered = new Uint8Array(this.#width ** 2);
    const uses = rules.flatMap((rule) => rule.map((choice) => ({ id: this.#id(...choice), rule })));
    this.#rulesByChoice = Map.groupBy(uses, ({ id }) => id);
  }

  rows(): Row[] {
    const any = this.#rowWith([]);
    if (!any) return [];
    if (this.#sizes.length === 0) return [any];
    // The largest dimensions have the most pairs, and the others fit in beside them.
    const usable = [...this.#sizes.entries()]
      .sort(([, one], [, other]) => other - one)
      .map(([dimension, size]) => range(size).map((choice): Choice => [dimension, choice]))
      .map((choices) => choices.filter((choice) => this.#rowWith([choice])));
    if (usable.length === 1) return usable.flat().map(([, choice]) => [choice]);

    const rows: Row[] = [];
    for (const pair of allPairs(usable)) {
      if (this.#covered[this.#id(...pair[0]) * this.#width + this.#id(...pair[1])]) continue;
      const row = this.#bestRowWith(pair);
      if (!row) continue;
      const ids = row.map((choice, dimension) => this.#id(dimension, choice));
      for (const one of ids) for (const other of ids) this.#covered[one * this.#width + other] = 1;
      rows.push(row);
    }
    return rows.sort((one, other) => one.map((choice, at) => choice - (other[at] ?? 0)).find(Boolean) ?? 0);
  }

  #bestRowWith(pair: Choice[]): Row | undefined {
    let best: { row: Row; gain: number } | undefined;
    // Once a quarter of the steps are used, try only one candidate, so that a large matrix can still finish.
    const attempts = this.#steps < MAX_PAIRWISE_STEPS / 4 ? ATTEMPTS : 1;
    for (let attempt = 0; attempt < attempts; attempt++) {
      const row = this.#rowWith(pair);
      if (!row) return undefined;
      this.#improve(row, new Map(pair));
      const gain = sum(row.map((choice, dimension) => this.#gain(row, dimension, choice)));
      if (!best || gain > best.gain) best = { row, gain };
    }
    return best?.row;
  }

  /** Changes one choice at a time, for as long as that adds pairs. The row stays allowed. */
  #improve(row: Row, fixed: ReadonlyMap<number, number>): void {
    let changed = true;
    while (changed) {
      changed = false;
      for (const [dimension, size] of this.#sizes.entries()) {
        if (fixed.has(dimension)) continue;
        let most = this.#gain(row, dimension, row[dimension] ?? 0);
        for (let choice = 0; choice < size; choice++) {
          const gain = this.#gain(row, dimension, choice);
          if (gain <= most) continue;
          const next = row.with(dimension, choice);
          const rules = this.#rulesByChoice.get(this.#id(dimension, choice));
          if (rules?.some(({ rule }) => this.#breaks(next, rule))) continue;
          row[dimension] = choice;
          most = gain;
          changed = true;
        }
      }
    }
  }

  /** How many new pairs this choice makes with the rest of the row. */
  #gain(row: Row, dimension: number, choice: number): number {
    this.#spend(row.length);
    const start = this.#id(dimension, choice) * this.#width;
    let gain = 0;
    for (let other = 0; other < row.length; other++) {
      if (other !== dimension && !this.#covered[start + this.#id(other, row[other] ?? 0)]) gain++;
    }
    return gain;
  }

  /** Some allowed row with these choices, if there is one. */
  #rowWith(choices: Choice[]): Row | undefined {
    const fixed = new Map(choices);
    const row = this.#sizes.map((size, dimension) => fixed.get(dimension) ?? this.#random(size));
    return this.#repair(row, new Set(fixed.keys()));
  }

  /**
   * Changes choices that are not `fixed` until the row breaks no rule. Any allowed row differs from a broken rule in
   * some dimension, so trying each such change finds an allowed row if there is one.
   */
  #repair(row: Row, fixed: ReadonlySet<number>): Row | undefined {
    this.#spend(10 * row.length);
    // Repair the rule with the fewest free dimensions first, so that a dead end is found before unrelated choices
    // multiply it.
    const [ways] = this.#rules
      .filter((rule) => this.#breaks(row, rule))
      .map((rule) => rule.filter(([dimension]) => !fixed.has(dimension)))
      .sort((one, other) => one.length - other.length);
    if (!ways) return row;
    const tried = new Set(fixed);
    for (const [dimension, current] of ways) {
      tried.add(dimension);
      const size = this.#sizes[dimension] ?? 0;
      for (let shift = 1; shift < size; shift++) {
        const repaired = this.#repair(row.with(dimension, (current + shift) % size), tried);
        if (repaired) return repaired;
      }
    }
    return undefined;
  }

  #breaks(row: Row, rule: Choice[]): boolean {
    this.#spend(rule.length);
    return rule.every(([dimension, choice]) => row[dimension] === choice);
  }

  #id(dimension: number, choice: number): number {
    return (this.#offsets[dimension] ?? 0) + choice;
  }

  /** Lehmer's generator. Its fixed seed keeps a matrix's jobs the same from run to run. */
  #random(below: number): number {
    this.#seed = (this.#seed * 48_271) % 2_147_483_647;
    return this.#seed % below;
  }

  #spend(steps: number): void {
    this.#budget.spend(steps * STEP_WEIGHT);
    this.#steps += steps;
    if (this.#steps <= MAX_PAIRWISE_STEPS) return;
    throw new InvalidInput(
      `Pairwise selection takes more than ${MAX_PAIRWISE_STEPS} steps for this matrix. ` +
        'Use fewer values or excludes, or sparse selection.',
    );
  }
}

function* allPairs(dimensions: Choice[][]): Generator<[Choice, Choice]> {
  for (const [index, ones] of dimensions.entries()) {
    for (const others of dimensions.slice(index + 1)) {
      for (const one of ones) for (const other of others) yield [one, other];
    }
  }
}

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
