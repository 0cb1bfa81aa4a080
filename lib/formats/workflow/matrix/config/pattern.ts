import { RE2JS, type Matcher } from 're2js';
import { range } from '../../../../base/collections.ts';
import { errorMessage, InvalidInput } from '../../../../base/errors.ts';
import { truncate } from '../../../../base/text.ts';
import type { Budget } from '../../budget.ts';
import { compileRegex, matchingSteps } from '../../regex.ts';
import { MAX_PATTERN_SIZE } from './limits.ts';

/** An escape, a character class or the start of a special group. */
const TOKEN = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]?|\(\?<?./gs;
const SUBSTITUTION = /\$(?:(\d+)|\{(\w+)\}|([$&`'+_]))/g;

/** What .NET has and RE2 lacks. RE2 would misread the last, and give an obscure reason for the others. */
const UNSUPPORTED: [RegExp, string][] = [
  [/^\(\?<?[=!]/, 'Lookahead and lookbehind'],
  [/^\\[1-9k]/, 'Backreferences'],
  [/^\(\?[>(]/, 'Atomic groups and conditionals'],
  [/^\[.*[^\\]-\[/s, 'Subtractions from a character class'],
];

/** A user's regular expression. It ignores case, and a search takes time in proportion to the text. */
export class UserPattern {
  readonly #regex: RE2JS;
  readonly #place: string;
  /** Caches the results of `test`, because jobs repeat a few values many times. */
  readonly #verdicts = new Map<string, boolean>();
  #references: Map<string, number> | undefined;

  constructor(source: string, place: string, budget: Budget, { anchored = false } = {}) {
    this.#place = place;
    // Compiled bare first, because an anchor can complete a broken pattern: `a\` would become `^a\$`.
    const bare = compile(source, place, budget);
    // No group around it, as in Azure's generator: `a|b` starts with a, or ends with b.
    this.#regex = anchored ? compile(`^${source}$`, place, budget) : bare;
  }

  test(text: string, budget: Budget): boolean {
    let verdict = this.#verdicts.get(text);
    budget.spend(verdict === undefined ? this.#cost(text) : 1, this.#place);
    if (verdict === undefined) {
      // RE2's `test` is avoided: for some patterns it builds an automaton of megabytes, and keeps it.
      verdict = this.#regex.matcher(text).find();
      this.#verdicts.set(text, verdict);
    }
    return verdict;
  }

  /** Replaces every match, with .NET's substitutions. */
  replace(text: string, replacement: string, budget: Budget): string {
    const matcher = this.#regex.matcher(text);
    let result = '';
    let end = 0;
    while (matcher.find()) {
      budget.spend(this.#cost(text) + replacement.length, this.#place);
      result += text.slice(end, matcher.start());
      result += replacement.replace(SUBSTITUTION, (token, number?: string, name?: string, sign?: string) => {
        const part = this.#substitute(number ?? name ?? sign ?? '', matcher, text) ?? token;
        budget.spend(part.length, this.#place);
        return part;
      });
      end = matcher.end();
    }
    return result + text.slice(end);
  }

  #substitute(reference: string, matcher: Matcher, text: string): string | undefined {
    if (reference === '$') return '$';
    if (reference === '_') return text;
    if (reference === '`') return text.slice(0, matcher.start());
    if (reference === "'") return text.slice(matcher.end());
    const group = this.#groups().get(reference.replace(/^0+(?=\d)/, ''));
    return group === undefined ? undefined : (matcher.group(group) ?? '');
  }

  /** RE2's number for each way to refer to a group. .NET numbers the named groups after all the others. */
  #groups(): Map<string, number> {
    if (this.#references) return this.#references;
    const named = Object.entries(this.#regex.namedGroups());
    const isNamed = (group: number): number => Number(named.some(([, number]) => number === group));
    const order = range(this.#regex.groupCount() + 1).sort((a, b) => isNamed(a) - isNamed(b));
    const numbered = order.map((group, number) => [String(number), group] as const);
    this.#references = new Map([...numbered, ...named, ['&', 0], ['+', order.at(-1) ?? 0]]);
    return this.#references;
  }

  #cost(text: string): number {
    return matchingSteps(this.#regex, text);
  }
}

function compile(source: string, place: string, budget: Budget): RE2JS {
  for (const [token] of source.matchAll(TOKEN)) {
    const feature = UNSUPPORTED.find(([shape]) => shape.test(token))?.[1];
    if (feature) throw new InvalidInput(`${place}: ${feature} are not supported. Patterns use RE2 syntax.`);
  }
  let regex: RE2JS;
  try {
    regex = compileRegex(source, RE2JS.CASE_INSENSITIVE, budget, place);
  } catch (error) {
    if (error instanceof InvalidInput) throw error;
    throw new InvalidInput(`${place}: This is not a valid RE2 pattern (${truncate(errorMessage(error), 200)}).`);
  }
  if (regex.programSize() <= MAX_PATTERN_SIZE) return regex;
  throw new InvalidInput(`${place}: The pattern is too large with its repeats written out. Use smaller counts.`);
}
