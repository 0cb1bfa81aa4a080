import { InvalidInput } from '../../../../base/errors.ts';
import type { Budget } from '../../budget.ts';
import { show } from '../../json.ts';
import { MAX_FORBIDDEN } from './limits.ts';
import { valueText, type Choice, type Choices, type MatrixConfig, type Parameter, type Variable } from './model.ts';

/** For some axes, the position of one option. */
export type Picks = ReadonlyMap<number, number>;

/** The `exclude` list of one file. An entry is a matrix, but is matched one parameter at a time and never expanded. */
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
    const facts = new Set(job.flatMap((choice) => this.#factsOf(choice)));
    const holds = (choice: Choice): boolean => this.#factsOf(choice).every((fact) => facts.has(fact));
    this.#budget.spend(this.#entries.length * 2, this.#place);
    return this.#entries.some(
      (entry) =>
        entry.every(({ choices }) => choices.some(holds)) &&
        // An entry that asks for no variable at all matches nothing.
        entry.some(({ choices }) => choices.some((choice) => choice.variables.length > 0 && holds(choice))),
    );
  }

  /** The picks that make a job match. Axes before `first` belong to importers, which this file cannot see. */
  forbidden(axes: Choices[][], first: number): Picks[] {
    if (this.#entries.length === 0) return [];
    const suppliers = new Map<string, Picks[]>();
    for (const [axis, options] of [...axes.entries()].slice(first)) {
      options.forEach((option, position) => {
        for (const fact of option.flatMap((choice) => this.#factsOf(choice))) {
          this.#budget.spend(20, this.#place);
          const known = suppliers.get(fact) ?? [];
          known.push(new Map([[axis, position]]));
          suppliers.set(fact, known);
        }
      });
    }
    const waysTo = (choice: Choice): Picks[] =>
      this.#together(this.#factsOf(choice).map((fact) => suppliers.get(fact) ?? []));
    const forbidden: Picks[] = [];
    for (const entry of this.#entries) {
      const ways = this.#together(entry.map(({ choices }) => choices.flatMap(waysTo)));
      this.#checkCount(forbidden.push(...ways.filter((picks) => picks.size > 0)));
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

  #factsOf(choice: Choice): string[] {
    this.#budget.spend(choice.variables.length * 2 + 3, this.#place);
    let facts = this.#facts.get(choice);
    facts ??= choice.variables.map(factOf);
    this.#facts.set(choice, facts);
    return facts;
  }
}

/** A mistyped exclude would otherwise remove nothing and say nothing. One warning for each file. */
export function deadExcludes(config: MatrixConfig): string[] {
  const variablesOf = (parameters: Parameter[]): Variable[] =>
    parameters.flatMap(({ choices }) => choices.flatMap(({ variables }) => variables));
  const offered = ({ matrix, imported }: MatrixConfig): Parameter[] =>
    imported ? [...matrix, ...offered(imported), ...imported.include.flat()] : matrix;
  const facts = new Set(variablesOf(offered(config)).map(factOf));
  const dead = variablesOf(config.exclude.flat()).find((variable) => !facts.has(factOf(variable)));
  return [
    ...(dead ? [`${config.path}: "exclude": No combination has ${show(dead[0])} set to ${show(dead[1])}.`] : []),
    ...(config.imported ? deadExcludes(config.imported) : []),
  ];
}

/** A variable with its value, as one text that is equal for all spellings that an exclude accepts. */
function factOf([name, value]: Variable): string {
  return JSON.stringify([name, valueText(value)]).toLowerCase();
}
