import { RE2JSException, type RE2JS } from 're2js';
import { InvalidInput } from '../../../base/errors.ts';
import { Budget } from '../budget.ts';
import { quoteRaw } from '../problems.ts';
import { compileRegex, matchingSteps } from '../regex.ts';
import type { Matcher } from './pipeline.ts';

const MAX_PATTERN_LENGTH = 1000;
/** Matching takes time in proportion to a pattern's compiled size, which counted repeats multiply. */
const MAX_TOTAL_SIZE = 100_000;

/** Compiles and caches the patterns of one pipeline, and limits their total size. */
export class Patterns {
  readonly #compiled = new Map<string, RE2JS>();
  readonly #budget: Budget;
  #size = 0;

  constructor(budget = new Budget()) {
    this.#budget = budget;
  }

  /** Whether a rule's pattern is found in any of the facts. */
  matches(pattern: string, matcher: Matcher, facts: string[]): boolean {
    const compiled = this.rule(pattern, matcher);
    return facts.some((fact) => {
      this.#budget.spend(matchingSteps(compiled, fact));
      return compiled.matcher(fact).find();
    });
  }

  /** Compiles a ruleset's pattern. Throws `InvalidInput` if it is invalid. */
  rule(pattern: string, matcher: Matcher): RE2JS {
    return this.#compile(pattern, () => (matcher === 'regexp' ? pattern : `^${translate(pattern, '[^/]', '*')}$`));
  }

  /** Removes a prefix or a suffix as the shell's `#`, `##`, `%` and `%%` do. Here a star also matches "/". */
  trim(value: string, operator: string, glob: string): string {
    const lazy = operator === '#' || operator === '%%' ? '*?' : '*';
    const source = (): string => {
      const body = translate(glob, '.', lazy);
      return operator.startsWith('#') ? `(?s)^${body}(.*)$` : `(?s)^(.${lazy})${body}$`;
    };
    const compiled = this.#compile(glob, source);
    // Reading the group matches a second time.
    this.#budget.spend(2 * matchingSteps(compiled, value));
    const match = compiled.matcher(value);
    return match.find() ? (match.group(1) ?? '') : value;
  }

  #compile(pattern: string, toSource: () => string): RE2JS {
    if (pattern.length > MAX_PATTERN_LENGTH) {
      throw new InvalidInput(`The pattern ${quoteRaw(pattern)} is longer than ${MAX_PATTERN_LENGTH} characters.`);
    }
    this.#budget.spend(20 + pattern.length * 10);
    const source = toSource();
    let compiled = this.#compiled.get(source);
    if (compiled) return compiled;
    try {
      if (this.#size <= MAX_TOTAL_SIZE) compiled = compileRegex(source, 0, this.#budget);
    } catch (error) {
      if (!(error instanceof RE2JSException)) throw error;
      throw new InvalidInput(`The pattern ${quoteRaw(pattern)} is not valid: ${error.message}.`, { cause: error });
    }
    this.#size += compiled?.programSize() ?? 0;
    if (!compiled || this.#size > MAX_TOTAL_SIZE) {
      throw new InvalidInput('The patterns in this pipeline are too large together. Use fewer, or smaller repeats.');
    }
    this.#compiled.set(source, compiled);
    return compiled;
  }
}

/** Translates the syntax of Go's `filepath.Match` to a regular expression. */
function translate(glob: string, any: string, repeat: string): string {
  return glob.replace(/\*+|\[(\^?)((?:\\.|[^\\\]])+)\]|\\?./gsu, (token, negated?: string, members?: string) => {
    if (members) return `[${negated}${members.replace(/\\?./gsu, (one) => (one === '-' ? one : literal(one)))}]`;
    if (token === '[' || token === '\\') {
      throw new InvalidInput(`The pattern ${quoteRaw(glob)} is not valid: it has an unfinished "${token}".`);
    }
    if (token.startsWith('*')) return any + repeat;
    return token === '?' ? any : literal(token);
  });
}

function literal(token: string): string {
  return `\\x{${token.codePointAt(token.startsWith('\\') ? 1 : 0)?.toString(16)}}`;
}
