/**
 * Rewrites the references inside expressions without evaluating the rest. The server uses this to put values that only
 * it knows, such as inputs, into the expressions that a runner will evaluate.
 */
import { unicodeEscape } from '../../base/text.ts';
import { namesIn, splitSegments, type Reference } from './adapter/expression-syntax.ts';
import { evaluateExpression } from './adapter/expression.ts';
import { checkLength } from './adapter/functions.ts';
import { Budget } from './budget.ts';
import { isObject, type JsonObject } from './json.ts';
import type { Json } from './model.ts';

/** Returns the text that replaces a reference, or undefined to leave the reference as it is. */
export type Rewrite = (reference: Reference, source: string) => string | undefined;

/** Returns a `Rewrite` that replaces references to these contexts by their values. */
export function inlining(contexts: JsonObject, budget = new Budget()): Rewrite {
  let length = 0;
  return ({ context, start, end }, source) => {
    if (!Object.hasOwn(contexts, context)) return undefined;
    const value = evaluateExpression(source.slice(start, end), contexts, {}, budget);
    // Any character may need an escape.
    budget.spend(budget.measure(value));
    const isIndexed = /^\s*[.[]/.test(source.slice(end));
    const text = toLiteral(value, { isIndexed });
    length += text.length;
    checkLength(length);
    budget.spend(text.length / 2);
    budget.allocate(text.length);
    return text;
  };
}

/** Rewrites every expression in a template, those in keys too. */
export function rewriteTemplate(template: Json, rewrite: Rewrite): Json {
  if (typeof template === 'string') return rewriteText(template, rewrite);
  if (Array.isArray(template)) return template.map((item) => rewriteTemplate(item, rewrite));
  if (!isObject(template)) return template;
  return Object.fromEntries(
    Object.entries(template).map(([key, value]) => [rewriteText(key, rewrite), rewriteTemplate(value, rewrite)]),
  );
}

export function rewriteText(text: string, rewrite: Rewrite): string {
  return splitSegments(text)
    .map((segment) => (typeof segment === 'string' ? segment : `\${{ ${rewriteSource(segment.source, rewrite)} }}`))
    .join('');
}

/** Rewrites an expression that has no `${{ }}` around it. */
export function rewriteSource(source: string, rewrite: Rewrite): string {
  let result = '';
  let done = 0;
  for (const reference of namesIn(source).references) {
    const text = rewrite(reference, source);
    if (text === undefined) continue;
    result += source.slice(done, reference.start) + text;
    done = reference.end;
  }
  return result + source.slice(done);
}

/**
 * Writes a value as an expression. Any quote, `${{` or `}}` in the value is escaped, so no runner can be misled about
 * where the expression ends. A literal cannot be indexed, so a value that is followed by an index becomes a `fromJSON`
 * call.
 */
function toLiteral(value: Json, { isIndexed }: { isIndexed: boolean }): string {
  if (!isIndexed) {
    if (typeof value === 'string' && /^[\w ./:@,+=-]*$/.test(value)) return `'${value}'`;
    if (typeof value !== 'string' && /^(null|true|false|\d{1,9})$/.test(JSON.stringify(value))) {
      return JSON.stringify(value);
    }
  }
  return `fromJSON('${toEscapedJson(value)}')`;
}

/**
 * Writes JSON that contains no `'`, `${{` or `}}`. The spaces inside the braces keep nested objects from forming `}}`.
 */
function toEscapedJson(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(toEscapedJson).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value).replace(/['${}]/g, unicodeEscape);
  const pairs = Object.entries(value).map(([key, item]) => `${toEscapedJson(key)}:${toEscapedJson(item)}`);
  return `{ ${pairs.join(',')} }`;
}
