import { InvalidInput } from '../../../../base/errors.ts';
import type { Budget } from '../../budget.ts';
import { show } from '../../json.ts';
import { MAX_FORBIDDEN } from './limits.ts';
import { valueText, type Choice, type Choices, type MatrixConfig, type Parameter, type Variable } from './model.ts';

/** A partial combination: maps the indexes of some axes to the position of one option in each. */
export type Picks = ReadonlyMap<number, number>;

/**
 * The `exclude` list of one file. Each entry is itself a matrix, but is matched one parameter at a time and never
 * expanded. A fact is one variable with its value, as a text that can be compared.
 */
export class Excludes {
  readonly #entries: Parameter[][];
  readonly #place: string;
  readonly #budget: Budget;
  readonly #facts = new Map<Choice, string[]>();

  constructor({ path, exclude }: MatrixConfig, budget: Budget) {
    this.#entries = exclude;
    this.#place = `${path}: "exclude"`;
    this.#budget = budget;
  }

  matches(job: Choices): boolean {
    if (this.#entries.length === 0) return false;
    const facts = new Set(job.flatMap((choice) => this.#chargedFacts(choice)));
    const holds = (choice: Choice): boolean => this.#chargedFacts(choice).every((fact) => facts.has(fact));
    this.#budget.spend(this.#entries.length * 2, this.#place);
    return this.#entries.some(
      (entry) =>
        entry.every(({ choices }) => choices.some(holds)) &&
        // An entry that asks for no variable at all matches nothing.
        entry.some(({ choices }) => choices.some((choice) => choice.variables.length > 0 && holds(choice))),
    );
  }

  /**
   * Lists the partial combinations that these excludes forbid. Axes before `first` belong to importing files, and are
   * ignored.
   */
  forbidden(axes: Choices[][], first: number): Picks[] {
    if (this.#entries.length === 0) return [];
    const suppliers = new Map<string, Picks[]>();
    for (const [axis, options] of [...axes.entries()].slice(first)) {
      options.forEach((option, position) => {
        for (const fact of option.flatMap((choice) => this.#chargedFacts(choice))) {
          this.#budget.spend(20, this.#place);
          const known = suppliers.get(fact) ?? [];
          known.push(new Map([[axis, position]]));
          suppliers.set(fact, known);
        }
      });
    }
    const waysTo = (choice: Choice): Picks[] =>
      this.#together(this.#chargedFacts(choice).map((fact) => suppliers.get(fact) ?? []));
    const forbidden: Picks[] = [];
    for (const entry of this.#entries) {
      const ways = this.#together(entry.map(({ choices }) => choices.flatMap(waysTo)));
      forbidden.push(...ways.filter((picks) => picks.size > 0));
      this.#checkCount(forbidden.length);
    }
    return forbidden;
  }

  /** Every consistent way to meet all the conditions, given the ways to meet each. */
  #together(conditions: Picks[][]): Picks[] {
    this.#budget.spend(20 + conditions.length * 4, this.#place);
    if (conditions.some((ways) => ways.length === 0)) return [];
    let result: Picks[] = [new Map()];
    for (const ways of conditions) {
      const next: Picks[] = [];
      for (const picks of result) {
        this.#budget.spend(20 + ways.length * (picks.size * 4 + 25), this.#place);
        const fitting = ways.filter((way) => [...way].every(([axis, at]) => (picks.get(axis) ?? at) === at));
        this.#checkCount(next.length + fitting.length);
        next.push(...fitting.map((way) => new Map([...picks, ...way])));
      }
      result = next;
    }
    return result;
  }

  #checkCount(count: number): void {
    if (count <= MAX_FORBIDDEN) return;
    throw new InvalidInput(`${this.#place}: Pairwise selection allows ${MAX_FORBIDDEN} excluded combinations.`);
  }

  #chargedFacts(choice: Choice): string[] {
    this.#budget.spend(choice.variables.length * 2 + 3, this.#place);
    let facts = this.#facts.get(choice);
    facts ??= choice.variables.map(toFact);
    this.#facts.set(choice, facts);
    return facts;
  }
}

/**
 * Warns of an exclude that names a value no combination has, since a typo would otherwise go unnoticed. There is at
 * most one warning for each file.
 */
export function unmatchedExcludeWarnings(config: MatrixConfig): string[] {
  const allVariables = (parameters: Parameter[]): Variable[] =>
    parameters.flatMap(({ choices }) => choices.flatMap(({ variables }) => variables));
  const offered = ({ matrix, imported }: MatrixConfig): Parameter[] =>
    imported ? [...matrix, ...offered(imported), ...imported.include.flat()] : matrix;
  const facts = new Set(allVariables(offered(config)).map(toFact));
  const unmatched = allVariables(config.exclude.flat()).find((variable) => !facts.has(toFact(variable)));
  return [
    ...(unmatched
      ? [`${config.path}: "exclude": No combination has ${show(unmatched[0])} set to ${show(unmatched[1])}.`]
      : []),
    ...(config.imported ? unmatchedExcludeWarnings(config.imported) : []),
  ];
}

/** A variable with its value, as one text that is equal for all spellings that an exclude accepts. */
function toFact([name, value]: Variable): string {
  return JSON.stringify([name, valueText(value)]).toLowerCase();
}
