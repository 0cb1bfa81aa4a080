/** Parses the patterns of a trigger's `branches`, `tags` and `paths` filters. Matching is in glob.ts. */
import { InvalidInput } from '../../base/errors.ts';
import { Budget } from './budget.ts';
import { Glob, type Part } from './glob.ts';
import { MAX_PATTERN_LENGTH, MAX_PATTERN_WILDCARDS } from './limits.ts';
import { quoteRaw } from './problems.ts';

/** An escaped character, a wildcard, a class, or any one character. */
const TOKEN = /\\.|\*{2,}\/?|\[[^\]]*\]|./gsu;
const RANGES = [/[a-z]-[a-z]/, /[A-Z]-[A-Z]/, /\d-\d/];
const ALPHANUMERIC = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
/** The budget's charge for parsing one character of a pattern. */
const READING_STEPS = 12;

export const isNegated = (pattern: string): boolean => pattern.startsWith('!');

/**
 * Returns a function that tests a ref name or a path against GitHub's filter patterns. The last pattern to match
 * decides.
 */
export function compileFilter(patterns: readonly string[], budget = new Budget()): (name: string) => boolean {
  const rules = patterns.map((pattern) => {
    budget.spend(pattern.length * READING_STEPS);
    return { pattern, glob: new Glob(readPattern(pattern)) };
  });
  return (name) => {
    const last = rules.findLast(({ glob }) => glob.matches(name, budget));
    return last !== undefined && !isNegated(last.pattern);
  };
}

/** Returns the error message for an invalid pattern, or undefined for a valid one. */
export function patternError(pattern: string): string | undefined {
  try {
    readPattern(pattern);
    return undefined;
  } catch (error) {
    if (error instanceof InvalidInput) return error.message;
    throw error;
  }
}

/** Returns the text with which every match of a valid pattern starts, and whether that text is its only match. */
export function fixedStart(pattern: string): { text: string; isWhole: boolean } {
  const parts = readPattern(pattern);
  const end = parts.findIndex(({ kind, optional, repeats }) => kind !== 'literal' || optional || repeats);
  const fixed = end < 0 ? parts : parts.slice(0, end);
  return { text: fixed.map(({ characters }) => characters).join(''), isWhole: end < 0 };
}

function readPattern(pattern: string): Part[] {
  const refuse = (problem: string): never => {
    throw new InvalidInput(`The pattern ${quoteRaw(pattern)} ${problem}.`);
  };
  if (pattern.length > MAX_PATTERN_LENGTH) refuse(`is longer than ${MAX_PATTERN_LENGTH} characters`);
  const tokens = pattern.slice(isNegated(pattern) ? 1 : 0).match(TOKEN) ?? refuse('is empty');
  if (tokens.filter((token) => '*?+'.includes(token.charAt(0))).length > MAX_PATTERN_WILDCARDS) {
    refuse(`has more than ${MAX_PATTERN_WILDCARDS} wildcards`);
  }

  const parts: Part[] = [];
  const add = (kind: Part['kind'], characters = ''): void => {
    const isWildcard = kind !== 'literal' && kind !== 'class';
    parts.push({ kind, characters, optional: isWildcard, repeats: isWildcard });
  };
  for (const token of tokens) {
    if (token === '?' || token === '+') {
      const previous = parts.at(-1) ?? refuse(`starts with "${token}", which applies to the character before it`);
      if (token === '?') previous.optional = true;
      else previous.repeats = true;
    } else if (token === '*') add('name');
    else if (token.startsWith('**')) add(token.endsWith('/') ? 'folders' : 'anything');
    else if (token === '[') refuse('has a "[" without its "]". Write "\\[" for the character itself');
    else if (token === '\\') refuse('ends with a backslash');
    else if (token.startsWith('[')) add('class', readClass(token.slice(1, -1), refuse));
    else add('literal', token.startsWith('\\') ? token.slice(1) : token);
  }
  return parts;
}

/** The members of a class, with its ranges written out. */
function readClass(body: string, refuse: (problem: string) => never): string {
  if (/^[!^]/.test(body))
    refuse('negates a class, which filters cannot. Follow it with a pattern that starts with "!"');
  const members = (body.match(/.-.|./gsu) ?? refuse('has an empty "[]"')).map((member) => {
    const [first = '', , last] = member;
    if (last === undefined) return member;
    if (first <= last && RANGES.some((range) => range.test(member))) {
      return ALPHANUMERIC.slice(ALPHANUMERIC.indexOf(first), ALPHANUMERIC.indexOf(last) + 1);
    }
    return refuse(`has the range ${quoteRaw(member)}. A range must rise, within a-z, A-Z or 0-9`);
  });
  return members.join('');
}
