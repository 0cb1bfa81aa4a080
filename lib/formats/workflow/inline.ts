import { unicodeEscape } from '../../base/text.ts';
import { namesIn, splitSegments, type Reference } from './adapter/expression-syntax.ts';
import { evaluateExpression } from './adapter/expression.ts';
import { checkLength } from './adapter/functions.ts';
import { Budget } from './budget.ts';
import { isObject, type JsonObject } from './json.ts';
import type { Json } from './model.ts';

/** Gives the text that takes the place of a reference, or undefined to leave it. */
export type Rewrite = (reference: Reference, source: string) => string | undefined;

/** Replaces references to these contexts by their values. The rest of each expression is left for later. */
export function inlining(contexts: JsonObject, budget = new Budget()): Rewrite {
  let length = 0;
  return ({ context, start, end }, source) => {
    if (!Object.hasOwn(contexts, context)) return undefined;
    const value = evaluateExpression(source.slice(start, end), contexts, {}, budget);
    // Any character may need an escape.
    budget.spend(budget.measure(value));
    const text = literalOf(value, /^\s*[.[]/.test(source.slice(end)));
    checkLength((length += text.length));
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
 * An expression for a value. It holds no quote, `${{` or `}}` of the value's own, so no runner can be misled about
 * where it ends. Only a call can be indexed, not a literal.
 */
function literalOf(value: Json, isIndexed: boolean): string {
  if (!isIndexed) {
    if (typeof value === 'string' && /^[\w ./:@,+=-]*$/.test(value)) return `'${value}'`;
    if (typeof value !== 'string' && /^(null|true|false|\d{1,9})$/.test(JSON.stringify(value))) {
      return JSON.stringify(value);
    }
  }
  return `fromJSON('${inertJson(value)}')`;
}

function inertJson(value: Json): string {
  if (Array.isArray(value)) return `[${value.map(inertJson).join(',')}]`;
  if (!isObject(value)) return JSON.stringify(value).replace(/['${}]/g, unicodeEscape);
  const pairs = Object.entries(value).map(([key, item]) => `${inertJson(key)}:${inertJson(item)}`);
  return `{ ${pairs.join(',')} }`;
}
