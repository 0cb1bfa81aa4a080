/** Computes the display names of jobs and steps. */
import { InvalidInput } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import { namesIn, splitSegments } from './adapter/expression-syntax.ts';
import { Budget } from './budget.ts';
import { interpolate, withErrorKey, type ExpressionScope } from './expressions.ts';
import { isObject, lookUp } from './json.ts';
import { MAX_NAME_LENGTH } from './limits.ts';
import type { JobDefinition, StepDefinition } from './model.ts';
import type { Strategy } from './strategy.ts';

const NAME_STEPS = 30;

/** The first line, cut to length. */
export function displayName(text = ''): string {
  const [firstLine = ''] = text.trimStart().split(/[\r\n]/, 1);
  return shorten(firstLine.trimEnd());
}

/**
 * Truncates and copies the text. A mere slice would keep the whole of a long text in memory for as long as the name
 * lives.
 */
function shorten(text: string): string {
  return Buffer.from(truncate(text, MAX_NAME_LENGTH), 'utf16le').toString('utf16le');
}

/** Like `displayName`, but charges the budget, for a text that expressions may have made long. */
function chargedName(text: string, { budget }: ExpressionScope): string {
  budget?.spend(NAME_STEPS + text.length / 16);
  return displayName(text);
}

export function jobName(
  { id, name = '' }: JobDefinition,
  { labels, name: generated }: Strategy['combinations'][number],
  scope: ExpressionScope,
): string {
  const isComputed = name.includes('${{');
  if (isComputed) {
    const computed = withErrorKey(`jobs.${id}.name`, () => chargedName(interpolate(name, scope), scope));
    if (computed) return computed;
  }
  if (generated) return displayName(generated);
  const base = (!isComputed && displayName(name)) || id;
  if (labels.length === 0) return base;
  return shorten(`${base} (${labels.join(', ')})`).replace(/[\r\n]/g, ' ');
}

export function stepName({ name = '', run, uses }: StepDefinition, scope: ExpressionScope): string {
  const charged = { ...scope, budget: scope.budget ?? new Budget() };
  return (name && preview(name, charged)) || displayName(`Run ${preview(run ?? uses ?? '', charged)}`);
}

/** Returns the first line of a text, with the expressions that the server can evaluate filled in. */
function preview(text: string, scope: ExpressionScope): string {
  scope.budget?.spend(text.length / 4);
  let line = '';
  for (const segment of splitSegments(text)) {
    const part = typeof segment === 'string' ? segment : previewExpression(segment.source, scope);
    scope.budget?.spend(part.length / 16);
    line = (line + part).trimStart();
    if (line.length > MAX_NAME_LENGTH || /[\r\n]/.test(line)) break;
  }
  return chargedName(line, scope);
}

function previewExpression(source: string, scope: ExpressionScope): string {
  const written = `\${{ ${source} }}`;
  const { github } = scope.contexts;
  scope.budget?.spend(NAME_STEPS + source.length * 4);
  // Such values as `github.workspace` exist only on the runner.
  const isKnown = namesIn(source).references.every(({ context, path: [key = ''] }) =>
    context === 'github' || context === 'gitea'
      ? isObject(github) && key.toLowerCase() !== 'token' && lookUp(github, key) !== undefined
      : context in scope.contexts,
  );
  try {
    return isKnown ? interpolate(written, scope) : written;
  } catch (error) {
    // The step may never run. If it does, the runner reports the error.
    if (error instanceof InvalidInput && !scope.budget?.isExhausted) return written;
    throw error;
  }
}
