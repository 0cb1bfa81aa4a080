import { data, Evaluator, type Expr } from '@actions/expressions';
import { Binary, FunctionCall, IndexAccess, Literal, Star } from '@actions/expressions/ast';
import { FilteredArray } from '@actions/expressions/filtered_array';
import type { Token } from '@actions/expressions/lexer';
import type { Budget } from '../budget.ts';
import type { JsonObject } from '../json.ts';
import type { Json } from '../model.ts';
import { Converter, fromData, LazyArray } from './expression-data.ts';

const NODE_STEPS = 8;

export type ExpressionFunctions = Record<string, (...args: Json[]) => Json>;

/** GitHub's evaluator, charging each operator and function for its operands before it runs. */
export class MeteredEvaluator extends Evaluator {
  readonly #converter: Converter;
  readonly #budget: Budget;
  /** Keyed by lower-case name. These functions override the library's, and charge the budget themselves. */
  readonly #functions: ReadonlyMap<string, ExpressionFunctions[string]>;

  constructor(
    tree: Expr,
    contexts: JsonObject,
    functions: ReadonlyMap<string, ExpressionFunctions[string]>,
    budget: Budget,
  ) {
    const converter = new Converter(budget);
    super(tree, converter.toData(contexts) as data.Dictionary);
    this.#converter = converter;
    this.#budget = budget;
    this.#functions = functions;
  }

  protected override eval(node: Expr): data.ExpressionData {
    this.#budget.spend(NODE_STEPS);
    return super.eval(node);
  }

  override visitBinary({ left, operator, right }: Binary): data.ExpressionData {
    const operands = [this.eval(left), this.eval(right)] as const;
    // `<=` and `>=` compare twice.
    for (const operand of [...operands, ...operands]) this.#scan(operand);
    return super.visitBinary(new Binary(asLiteral(operands[0]), operator, asLiteral(operands[1])));
  }

  override visitIndexAccess({ expr, index }: IndexAccess): data.ExpressionData {
    const key = index instanceof Star ? undefined : this.eval(index);
    const target = this.eval(expr);
    if (key) this.#scan(key);
    // The library would convert the whole list to learn its length.
    if (key && target instanceof LazyArray) return target.get(Math.floor(key.number()));
    if (!key && target instanceof data.Dictionary) {
      // The library would pass the values as arguments, and overflow the stack.
      const values = new FilteredArray();
      for (const value of target.values()) values.add(value);
      return values;
    }
    if (target instanceof data.Array) this.#budget.spend(target.values().length);
    return super.visitIndexAccess(new IndexAccess(asLiteral(target), key ? asLiteral(key) : index));
  }

  override visitFunctionCall(call: FunctionCall): data.ExpressionData {
    const name = call.functionName.lexeme.toLowerCase();
    const args = call.args.map((arg) => this.eval(arg));
    const own = this.#functions.get(name);
    if (own) return this.#converter.toData(own(...args.map(fromData)));
    if (name !== 'case') this.#chargeComparison(args);
    return super.visitFunctionCall(new FunctionCall(call.functionName, args.map(asLiteral)));
  }

  /** For `contains`, `startsWith` and `endsWith`. */
  #chargeComparison([whole, part]: data.ExpressionData[]): void {
    if (!whole || !part) return;
    for (const item of whole instanceof data.Array ? whole.values() : [whole]) {
      this.#scan(item);
      this.#scan(part);
    }
    if (whole.primitive) this.#budget.search(whole.coerceString(), part.coerceString());
  }

  #scan(value: data.ExpressionData): void {
    this.#budget.spend(4);
    if (value instanceof data.StringData) this.#budget.scan(value.value);
  }
}

/**
 * Wraps a value that has already been evaluated, so that the library does not evaluate it again. The token can be
 * empty, because evaluating a literal never reads it.
 */
function asLiteral(value: data.ExpressionData): Literal {
  return new Literal(value, {} as Token);
}
