/** Evaluates `${{ }}` expressions in text, in templates (JSON values that contain them) and in `if` conditions. */
import { InvalidInput } from '../../base/errors.ts';
import { toText } from './adapter/expression-data.ts';
import { namesIn, splitSegments, type Segment } from './adapter/expression-syntax.ts';
import { evaluateExpression } from './adapter/expression.ts';
import { checkLength } from './adapter/functions.ts';
import { Budget } from './budget.ts';
import { isObject, mapValues, show } from './json.ts';
import type { Json } from './model.ts';

export { toText };

export interface ExpressionScope {
  /** A context that is listed as undefined reads as null. To read one that is not listed is an error. */
  contexts: Record<string, Json | undefined>;
  /** What `success()`, `failure()` and `cancelled()` return. The default is success. */
  standing?: { success: boolean; failure: boolean; cancelled: boolean };
  /** Further functions, such as a runner's `hashFiles`. */
  functions?: Record<string, (...args: Json[]) => Json>;
  /**
   * What the work is charged to. Without one, each call has a whole budget to itself.
   * The budget's cache remembers results computed from the contexts' values, so those values must not be mutated.
   */
  budget?: Budget;
}

type MeteredScope = ExpressionScope & { budget: Budget };

const TEMPLATE_NODE_STEPS = 20;
const SUCCEEDED = { success: true, failure: false, cancelled: false };
const STATUS_FUNCTIONS = ['success', 'failure', 'cancelled', 'always'];

/**
 * Evaluates every expression in a template, once: a result is never read for further expressions.
 * A string that is exactly one expression keeps the type of its result. Do not change what is returned.
 */
export function evaluate(template: Json, given: ExpressionScope): Json {
  const scope = withBudget(given);
  let length = 0;
  const visit = (node: Json): Json => {
    scope.budget.spend(TEMPLATE_NODE_STEPS);
    if (typeof node === 'string') {
      scope.budget.spend(node.length / 16);
      if (!node.includes('${{')) return node;
      const value = evaluateString(node, scope);
      length += typeof value === 'string' ? value.length : scope.budget.measure(value);
      checkLength(length);
      return value;
    }
    // As on GitHub, an expression that gives a list inside a list is spliced into it.
    if (Array.isArray(node)) return node.flatMap((item) => (typeof item === 'string' ? visit(item) : [visit(item)]));
    if (!isObject(node)) return node;
    return Object.fromEntries(
      Object.entries(node).flatMap(([key, item]): [string, Json][] => {
        const value = visit(item);
        if (!/^\$\{\{\s*insert\s*\}\}$/.test(key)) return [[toText(visit(key)), value]];
        if (isObject(value)) return Object.entries(value);
        throw new InvalidInput(`${key} needs keys and values, which ${show(item)} does not give.`);
      }),
    );
  };
  return visit(template);
}

/** Replaces each expression in a text by its value. The result is always a string. */
export function interpolate(text: string, scope: ExpressionScope): string {
  const charged = withBudget(scope);
  return joinSegments(split(text, charged.budget), charged);
}

/** Evaluates an `if`. A condition that calls no status function has an implied `success() &&` in front. */
export function isTrue(condition: string | boolean | undefined, given: ExpressionScope): boolean {
  const scope = withBudget(given);
  const { success } = scope.standing ?? SUCCEEDED;
  const text = String(condition ?? '').trim();
  if (!text) return success;
  scope.budget.spend(text.length * 2);
  const segments = text.includes('${{') ? splitSegments(text) : [{ source: text }];
  const asksStatus = segments.some(
    (segment) =>
      typeof segment !== 'string' && namesIn(segment.source).functions.some((name) => STATUS_FUNCTIONS.includes(name)),
  );
  if (!asksStatus && !success) return false;
  const [only] = segments;
  return Boolean(
    segments.length === 1 && typeof only === 'object'
      ? evaluateSource(only.source, scope)
      : joinSegments(segments, scope),
  );
}

/**
 * Runs `action`. If it throws `InvalidInput`, the message gets `key` as a prefix, to show where in the file the error
 * is.
 */
export function withErrorKey<T>(key: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    throw errorAtKey(key, cause);
  }
}

/** Prefixes an `InvalidInput` with `key`, as `withErrorKey` does. Any other error is returned unchanged. */
export function errorAtKey(key: string, cause: unknown): unknown {
  return cause instanceof InvalidInput ? new InvalidInput(`${key}: ${cause.message}`, { cause }) : cause;
}

function withBudget(scope: ExpressionScope): MeteredScope {
  return { ...scope, budget: scope.budget ?? new Budget() };
}

function split(text: string, budget: Budget): Segment[] {
  budget.spend(text.length / 4);
  return splitSegments(text);
}

function evaluateString(text: string, scope: MeteredScope): Json {
  const segments = split(text, scope.budget);
  const [only, ...others] = segments.filter((segment) => typeof segment !== 'string' || segment.trim());
  if (typeof only !== 'object' || others.length > 0) return joinSegments(segments, scope);
  const value = evaluateSource(only.source, scope);
  // A block scalar ends in a line break, which must not turn a list into the word "Array".
  if (segments.length === 1 || (typeof value === 'object' && value !== null)) return value;
  return joinSegments(
    segments.map((segment) => (segment === only ? toText(value) : segment)),
    scope,
  );
}

function joinSegments(segments: Segment[], scope: MeteredScope): string {
  let text = '';
  for (const segment of segments) {
    text += typeof segment === 'string' ? segment : toText(evaluateSource(segment.source, scope));
    checkLength(text.length);
  }
  if (segments.length > 1) scope.budget.allocate(text.length);
  return text;
}

function evaluateSource(source: string, { contexts, standing = SUCCEEDED, functions, budget }: MeteredScope): Json {
  const aliased = 'github' in contexts ? { gitea: contexts.github, ...contexts } : contexts;
  return evaluateExpression(
    source,
    mapValues(aliased, (value) => value ?? null),
    {
      success: () => standing.success,
      failure: () => standing.failure,
      cancelled: () => standing.cancelled,
      always: () => true,
      ...functions,
    },
    budget,
  );
}
