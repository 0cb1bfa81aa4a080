import { Parser, type Expr } from '@actions/expressions';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { truncate } from '../../../base/text.ts';
import type { Budget } from '../budget.ts';
import { show, type JsonObject } from '../json.ts';
import type { Json } from '../model.ts';
import { MeteredEvaluator, type ExpressionFunctions } from './evaluator.ts';
import { fromData } from './expression-data.ts';
import { tokenize } from './expression-syntax.ts';
import { builderFunctions, Conversions } from './functions.ts';

/** The budget's charge for setting up one evaluation, however short the expression. */
const EXPRESSION_STEPS = 200;
const TOKEN_STEPS = 40;
/** Errors are charged because they are slow to create, and computing the names of steps continues after one. */
const ERROR_STEPS = 4000;

interface Cache {
  trees: Map<string, Expr>;
  conversions: Conversions;
}

/**
 * There is a cache for each budget, not one for the process, so that a charge never depends on what other runs have
 * cached.
 */
const caches = new WeakMap<Budget, Cache>();

/** Evaluates what stands between `${{` and `}}`. The result may be shared with a context: do not change it. */
export function evaluateExpression(
  source: string,
  contexts: JsonObject,
  functions: ExpressionFunctions,
  budget: Budget,
): Json {
  const cache = caches.get(budget) ?? { trees: new Map<string, Expr>(), conversions: new Conversions() };
  caches.set(budget, cache);
  // A shortened secret would no longer be masked, so no value is quoted where there are secrets.
  const describe = (value: Json): string => ('secrets' in contexts ? 'the value' : show(value));
  const all = Object.entries({ ...builderFunctions(budget, cache.conversions, describe), ...functions });
  const byName = new Map(all.map(([name, call]) => [name.toLowerCase(), call]));
  try {
    budget.spend(EXPRESSION_STEPS + source.length);
    if (!source) throw new Error('It is empty');
    const contextNames = Object.keys(contexts);
    const functionNames = [...byName.keys()];
    const key = `${contextNames.join()} ${functionNames.join()} ${source}`;
    const tree = cache.trees.get(key) ?? parse(source, contextNames, functionNames, budget);
    cache.trees.set(key, tree);
    return fromData(new MeteredEvaluator(tree, contexts, byName, budget).evaluate());
  } catch (cause) {
    const expression = truncate(oneLine(source), budget.isExhausted ? 80 : 200);
    const reason = truncate(oneLine(errorMessage(cause)), 300).replace(/\.$/, '');
    if (!budget.isExhausted) budget.spend(ERROR_STEPS);
    throw new InvalidInput(`\${{ ${expression} }} cannot be evaluated: ${reason}.`, { cause });
  }
}

function parse(source: string, contextNames: string[], functionNames: string[], budget: Budget): Expr {
  budget.spend(EXPRESSION_STEPS + source.length);
  const tokens = tokenize(source);
  budget.spend(tokens.length * TOKEN_STEPS);
  const functions = functionNames.map((name) => ({ name, minArgs: 0, maxArgs: 255 }));
  return new Parser(tokens, contextNames, functions).parse();
}

function oneLine(text: string): string {
  return text.slice(0, 5000).replace(/[\s\p{Cc}]+/gu, ' ');
}
