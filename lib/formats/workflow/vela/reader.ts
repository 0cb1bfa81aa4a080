import type { Position } from '../model.ts';
import { quoteRaw, type Report } from '../problems.ts';
import { isNull, oneOrMany, type Entry, type Node } from '../tree.ts';
import { Patterns } from './patterns.ts';
import type { VelaVariables } from './pipeline.ts';

export type Fields = Map<string, Entry>;

/** The keys that a mapping may have. An unknown key gets only a warning, since Vela ignores it too. */
export interface Keys {
  read: readonly string[];
  /** Unsupported keys, each with advice. These are errors, because ignoring one would change what the pipeline does. */
  refused?: Record<string, string>;
  /** Keys that are ignored with a warning, each with the reason. */
  unused?: Record<string, string>;
}

/** Reads values as Vela's YAML 1.1 does. A wrong one is reported and read as absent, so that the rest is checked. */
export class Reader {
  readonly patterns: Patterns;
  readonly #report: Report;

  constructor(report: Report) {
    this.#report = report;
    this.patterns = new Patterns(report.budget);
  }

  error(at: Position, message: string): void {
    this.#report.errors.add(at, message);
  }

  warn(at: Position, message: string): void {
    this.#report.warnings.add(at, message);
  }

  /** Returns a mapping's entries with merge keys (`<<`) applied. Its own keys win, and then those merged earliest. */
  fields(node: Node | undefined, what: string): Fields {
    const fields: Fields = new Map();
    if (!node || isNull(node)) return fields;
    if (node.kind !== 'mapping') {
      this.error(node, `${what} must be a mapping.`);
      return fields;
    }
    const own = new Set<string>();
    for (const entry of node.entries) {
      const { key, value } = entry;
      if (key.source === '<<') {
        const merged = oneOrMany(value).flatMap((source) => [...this.fields(source, 'What "<<" merges')]);
        for (const [name, inherited] of merged) if (!fields.has(name)) fields.set(name, inherited);
        continue;
      }
      if (own.has(key.value)) this.error(key, `The key ${quoteRaw(key.value)} is given twice.`);
      own.add(key.value);
      fields.set(key.value, entry);
    }
    return fields;
  }

  checkKeys(fields: Fields, { read, refused = {}, unused = {} }: Keys): void {
    for (const [name, { key, value }] of fields) {
      if (read.includes(name)) continue;
      if (Object.hasOwn(refused, name)) {
        if (!isOff(value)) this.error(key, `${quoteRaw(name)} is not supported. ${refused[name]}`);
      } else {
        const reason = Object.hasOwn(unused, name) ? unused[name] : `The keys here are ${read.join(', ')}.`;
        this.warn(key, `${quoteRaw(name)} has no effect. ${reason}`);
      }
    }
  }

  list(node: Node | undefined, what: string): Node[] {
    if (node?.kind === 'list') return node.items;
    if (node && !isNull(node)) this.error(node, `${what} must be a list.`);
    return [];
  }

  /** Numbers and booleans keep their spelling: `3.10` stays `3.10`. */
  text(node: Node | undefined, what: string): string {
    if (!node || isNull(node)) return '';
    if (node.kind !== 'scalar') {
      this.error(node, `${what} must be text. Put quotes around a value that contains ": " or starts with "[" or "{".`);
      return '';
    }
    const text = typeof node.value === 'string' ? node.value : node.source;
    if (text.includes('\0')) this.error(node, `${what} cannot contain a NUL character.`);
    return text;
  }

  required(fields: Fields, name: string, owner: Position, what: string): string {
    const node = fields.get(name)?.value;
    const text = this.text(node, quoteRaw(name)).trim();
    if (!text && (!node || node.kind === 'scalar')) this.error(owner, `${what} needs ${quoteRaw(name)}.`);
    return text;
  }

  flag(fields: Fields, name: string): boolean | undefined {
    const node = fields.get(name)?.value;
    if (!node || isNull(node)) return undefined;
    const value = parseBoolean(node);
    if (value === undefined) this.error(node, `${quoteRaw(name)} must be true or false.`);
    return value;
  }

  /** A mapping, or a list of `NAME=value`. */
  variables(node: Node | undefined): VelaVariables {
    if (node?.kind !== 'list') {
      return Object.fromEntries(
        [...this.fields(node, '"environment"')].map(([name, { key, value }]) => [
          this.variableName(name, key),
          this.text(value, `The variable ${quoteRaw(name)}`),
        ]),
      );
    }
    return Object.fromEntries(
      node.items.map((item) => {
        const [name = '', ...value] = this.text(item, 'A variable').split('=');
        if (value.length === 0) this.error(item, 'Write a variable in a list as NAME=value.');
        return [value.length > 0 ? this.variableName(name, item) : name, value.join('=')];
      }),
    );
  }

  variableName(name: string, at: Position): string {
    if (!/^[^=$\p{Cc}]+$/u.test(name)) {
      this.error(at, `The variable name ${quoteRaw(name)} cannot be empty or contain "=", "$" or a control character.`);
    }
    return name;
  }
}

function isOff(node: Node): boolean {
  return oneOrMany(node).length === 0 || parseBoolean(node) === false;
}

function parseBoolean(node: Node): boolean | undefined {
  const text = node.kind === 'scalar' ? String(node.value) : '';
  if (/^(true|yes|y|on)$/i.test(text)) return true;
  return /^(false|no|n|off)$/i.test(text) ? false : undefined;
}
