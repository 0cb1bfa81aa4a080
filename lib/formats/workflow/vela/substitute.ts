import { InvalidInput } from '../../../base/errors.ts';
import type { Budget } from '../budget.ts';
import { quoteRaw } from '../problems.ts';
import type { Patterns } from './patterns.ts';
import type { VelaVariables } from './pipeline.ts';

/** Characters read and written for one run. Without a bound, a few variables could expand to gigabytes. */
const MAX_TOTAL_LENGTH = 8 * 1024 * 1024;

/** `$$`, or `${NAME}` with an optional operation, which may hold references one level deep. */
const REFERENCE = /\$\$|\$\{(#?)([A-Za-z_]\w*)(?!\w)((?:[^{}]|\{[^{}]*\}){0,2000})\}/g;

const REFERENCE_STEPS = 60;
const VARIABLE_STEPS = 100;
/** The budget's charge for each text that is substituted or passed to a step, however short. */
const TEXT_STEPS = 20;

export interface Piece {
  text: string;
  /** The variables that the text came from. Empty where the text is as the file has it. */
  sources: string[];
  /** Set if this piece is a plain `${NAME}` that was left in place because the variable has no value yet. */
  unknown?: string;
}

/** Substitutes Vela's `${VAR}` in one pass: a variable's value is never searched for further references. */
export class Substitution {
  readonly #patterns: Patterns;
  readonly #budget: Budget;
  #length = 0;

  constructor(patterns: Patterns, budget: Budget) {
    this.#budget = budget;
    this.#patterns = patterns;
  }

  pieces(text: string, variables: ReadonlyMap<string, string>): Piece[] {
    this.#charge(text.length);
    const pieces: Piece[] = [];
    let end = 0;
    for (const match of text.matchAll(REFERENCE)) {
      this.#budget.spend(REFERENCE_STEPS);
      pieces.push({ text: text.slice(end, match.index), sources: [] }, this.#resolve(match, variables));
      end = match.index + match[0].length;
    }
    return [...pieces, { text: text.slice(end), sources: [] }];
  }

  /** Charges for the variables that a step receives, whether or not it refers to them. */
  chargeVariables(variables: VelaVariables): void {
    for (const [name, value] of Object.entries(variables)) {
      this.#budget.spend(VARIABLE_STEPS);
      this.#charge(name.length + value.length);
    }
  }

  #resolve([whole, count, name, rest = '']: RegExpExecArray, variables: ReadonlyMap<string, string>): Piece {
    if (!name) return { text: '$', sources: [] };
    const value = variables.get(name);
    if (value === undefined) return { text: whole, sources: [], ...(!count && !rest && { unknown: name }) };
    const inner = this.pieces(rest, variables);
    this.#charge(value.length);
    const operation = joinPieces(inner);
    this.#budget.spend(operation.length * 2);
    const text = count ? String(value.length) : this.#apply(value, operation);
    if (text === undefined)
      throw new InvalidInput(`The substitution ${quoteRaw(whole)} is not supported. Write it with "$$".`);
    return { text, sources: [name, ...inner.flatMap(({ sources }) => sources)] };
  }

  /**
   * Applies a shell-style operation such as `:-default`, `#prefix` or `^^`. Returns undefined if it is not supported.
   */
  #apply(value: string, operation: string): string | undefined {
    if (!operation) return value;
    const [, operator = '', operand = ''] = /^(:[-=]|=|\^\^?|,,?|##?|%%?|\/[/#%]?|:|)(.*)$/s.exec(operation) ?? [];
    if ([':-', ':=', '='].includes(operator)) return value || operand;
    if (/^[#%]/.test(operator)) return this.#patterns.trim(value, operator, operand);
    if (operator.startsWith('/')) return this.#replace(value, operator, operand);
    if (operator === ':') {
      const [, start, length] = /^(\d+)(?::(\d+))?$/.exec(operand) ?? [];
      return start && value.slice(Number(start)).slice(0, Number(length ?? Infinity));
    }
    if (!operator || operand) return undefined;
    const head = operator.length === 1 ? value.slice(0, 1) : value;
    return (operator.startsWith('^') ? head.toUpperCase() : head.toLowerCase()) + value.slice(head.length);
  }

  #replace(value: string, operator: string, operand: string): string {
    const [from = '', ...others] = operand.split(/(?<!\\)\//).map((part) => part.replaceAll('\\/', '/'));
    const to = others.join('/');
    if (operator === '/#') return value.startsWith(from) ? to + value.slice(from.length) : value;
    if (operator === '/%') return value.endsWith(from) ? value.slice(0, value.length - from.length) + to : value;
    this.#budget.search(value, from);
    if (operator === '/') return value.replace(from, () => to);
    this.#budget.spend(value.length / Math.max(from.length, 1));
    const parts = value.split(from);
    this.#charge(parts.length * to.length);
    return parts.join(to);
  }

  #charge(length: number): void {
    this.#budget.spend(TEXT_STEPS + length / 4);
    this.#length += length;
    if (this.#length > MAX_TOTAL_LENGTH) {
      throw new InvalidInput(`With its variables filled in, the pipeline has over ${MAX_TOTAL_LENGTH} characters.`);
    }
  }
}

export function joinPieces(pieces: Piece[]): string {
  return pieces.map(({ text }) => text).join('');
}
