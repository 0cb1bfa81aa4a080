/** Finds the expressions in a text and what they refer to, without evaluating them. */
import { InvalidInput } from '../../base/errors.ts';
import { namesIn, splitSegments, type Segment } from './adapter/expression-syntax.ts';
import type { Json } from './model.ts';

/** The expressions in a value, without their `${{ }}`. */
export function expressionsIn(text: string): string[] {
  return segments(text).flatMap((segment) => (typeof segment === 'string' ? [] : segment.source));
}

/** The expressions in all the values of a template. */
export function expressionsUnder(value: Json): string[] {
  if (typeof value === 'string') return expressionsIn(value);
  return typeof value === 'object' && value !== null ? Object.values(value).flatMap(expressionsUnder) : [];
}

/** An `if` is an expression even without `${{ }}`. */
export function expressionsInCondition(text: string): string[] {
  return text.includes('${{') ? expressionsIn(text) : [text];
}

/** Whether an `if` has text outside its `${{ }}`, which makes all of it a string. */
export function isInterpolated(condition: string): boolean {
  return segments(condition.trim()).length > 1;
}

/** The paths that an expression reads, in lower case: `needs.build['result']` gives `[needs, build, result]`. */
export function pathsIn(expression: string): string[][] {
  return namesIn(expression).references.map(({ context, path }) => [context, ...path.map((key) => key.toLowerCase())]);
}

/** The parts that must all be true for an expression to be: the operands of its outermost `&&`, or else itself. */
export function splitConjunction(expression: string): string[] {
  return splitOperands(expression, '||').length > 1 ? [expression] : splitOperands(expression, '&&');
}

/** Splits an expression wherever the operator stands outside all brackets and strings. */
export function splitOperands(expression: string, operator: '&&' | '||' | 'comparison'): string[] {
  const parts: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: mark, index } of expression.matchAll(/'[^']*'|[()[\]]|&&|\|\||[=!]=|[<>]=?/g)) {
    if (mark === '(' || mark === '[') depth++;
    else if (mark === ')' || mark === ']') depth--;
    else if (depth === 0 && operator === (/^[=!<>]/.test(mark) ? 'comparison' : mark)) {
      parts.push(expression.slice(start, index));
      start = index + mark.length;
    }
  }
  return [...parts, expression.slice(start)];
}

/** Returns no segments if an expression is not closed. The schema check reports that error. */
function segments(text: string): Segment[] {
  try {
    return splitSegments(text);
  } catch (error) {
    if (error instanceof InvalidInput) return [];
    throw error;
  }
}
