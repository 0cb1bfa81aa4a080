import type { Budget } from '../../budget.ts';
import { checkNumbers } from '../../checks/numbers.ts';
import type { Json } from '../../model.ts';
import { formatProblems, quoteRaw, Report } from '../../problems.ts';
import { chargeReading } from '../../reading-cost.ts';
import { isNull, oneOrMany, type Entry, type Node } from '../../tree.ts';
import { MAX_PARAMETERS } from './limits.ts';
import { valueText, type Choice, type MatrixConfig, type Parameter, type Variable } from './model.ts';
import { ConfigError, readTree } from './syntax.ts';

const SECTIONS = ['matrix', 'include', 'exclude', 'displayNames'];

export interface ParsedFile {
  config: MatrixConfig;
  /** The value of `$IMPORT`, as written. */
  importPath: string | undefined;
}

/** Parses one matrix configuration file. It does not follow the file's import. */
export function parseConfig(path: string, text: string, budget: Budget): ParsedFile {
  // Charge before parsing, so that a run whose budget is exhausted parses no more files.
  budget.spend(text.length * 2, path);
  const root = readTree(path, text);
  chargeReading(root, budget, path);
  return new ConfigReader(path).read(root);
}

class ConfigReader {
  readonly #path: string;
  readonly #report = new Report();

  constructor(path: string) {
    this.#path = path;
  }

  read(root: Node): ParsedFile {
    const expected = `Expected a mapping with any of the keys ${SECTIONS.join(', ')}.`;
    if (root.kind !== 'mapping') this.#fail(root, `${isNull(root) ? 'The file is empty. ' : ''}${expected}`);
    const sections = this.#entries(root, 'The file');
    const unknown = sections.find((entry) => !SECTIONS.some((name) => isNamed(entry, name)));
    if (unknown) this.#fail(unknown.key, `Unknown key ${quoteRaw(unknown.key.value)}. ${expected}`);
    const section = (name: string): Node | undefined => sections.find((entry) => isNamed(entry, name))?.value;
    const matrices = (name: string): Parameter[][] =>
      oneOrMany(section(name)).map((item) => this.#parameters(this.#entries(item, `Each entry of "${name}"`)));

    checkNumbers(root, this.#report);
    const matrix = this.#entries(section('matrix'), '"matrix"');
    const imported = matrix.find((entry) => isNamed(entry, '$IMPORT'));
    const config: MatrixConfig = {
      path: this.#path,
      matrix: this.#parameters(matrix.filter((entry) => entry !== imported)),
      include: matrices('include'),
      exclude: matrices('exclude'),
      displayNames: new Map(this.#entries(section('displayNames'), '"displayNames"').map((it) => this.#display(it))),
      warnings: this.#report.warnings.list().map((problem) => formatProblems(this.#path, [problem])),
    };
    return { config, importPath: imported && this.#importPath(imported.value) };
  }

  #importPath(node: Node): string {
    if (node.kind === 'scalar' && typeof node.value === 'string') return node.value;
    return this.#fail(node, '"$IMPORT" must be one path.');
  }

  #display({ key, value }: Entry): [string, string] {
    if (value.kind !== 'scalar') this.#fail(value, `The display name of ${quoteRaw(key.value)} must be text.`);
    return [key.value.toLowerCase(), valueText(value.value)];
  }

  #parameters(entries: Entry[]): Parameter[] {
    const extra = entries[MAX_PARAMETERS];
    if (extra) this.#fail(extra.key, `A matrix may have ${MAX_PARAMETERS} parameters.`);
    return entries.map(({ key, value }) => {
      const choices = this.#choices(key.value, value);
      if (choices.length === 0) {
        this.#report.warnings.add(key, `${quoteRaw(key.value)} has no values, so its matrix has no combinations.`);
      }
      return { name: key.value, choices };
    });
  }

  #choices(parameter: string, node: Node): Choice[] {
    const choice = (name: string, value: Node): Choice => {
      if (value.kind === 'scalar') return { parameter, variables: [[name, value.value]] };
      if (value.kind === 'mapping') return { parameter, label: name, variables: this.#variables(value, name) };
      return this.#fail(
        value,
        `A choice of ${quoteRaw(parameter)} must be one value or a set of variables, not a list.`,
      );
    };
    if (node.kind === 'scalar') return [choice(parameter, node)];
    if (node.kind === 'list') return node.items.map((item) => choice(parameter, item));
    return this.#entries(node, quoteRaw(parameter)).map(({ key, value }) => choice(key.value, value));
  }

  #variables(node: Node, name: string): Variable[] {
    return this.#entries(node, quoteRaw(name)).map(({ key, value }) => [key.value, this.#json(value, key.value)]);
  }

  #json(node: Node, name: string): Json {
    if (node.kind === 'scalar') return node.value;
    if (node.kind === 'list') return node.items.map((item) => this.#json(item, name));
    return Object.fromEntries(this.#variables(node, name));
  }

  /** An absent or null mapping is an empty one. Of a repeated key the last counts, as in most JSON readers. */
  #entries(node: Node | undefined, subject: string): Entry[] {
    if (node === undefined || isNull(node)) return [];
    if (node.kind !== 'mapping') this.#fail(node, `${subject} must be a mapping of names to values.`);
    const entries = new Map<string, Entry>();
    for (const entry of node.entries) {
      const name = entry.key.value;
      if (name === '<<') this.#fail(entry.key, 'Merge keys ("<<") are not supported. Use an alias as a whole value.');
      const earlier = entries.get(name.toLowerCase())?.key.value;
      if (earlier === name) this.#report.warnings.add(entry.key, `${quoteRaw(name)} is repeated. The last one counts.`);
      else if (earlier) this.#fail(entry.key, `${quoteRaw(earlier)} and ${quoteRaw(name)} differ only in letter case.`);
      entries.set(name.toLowerCase(), entry);
    }
    return [...entries.values()];
  }

  #fail(node: Node, message: string): never {
    throw new ConfigError(this.#path, node, message);
  }
}

function isNamed({ key }: Entry, name: string): boolean {
  return key.value.trim().toLowerCase() === name.toLowerCase();
}
