import { OverBudget, type Budget } from '../budget.ts';
import { parseLooseJson } from '../json.ts';
import type { Json } from '../model.ts';
import type { ExpressionFunctions } from './evaluator.ts';
import { toText } from './expression-data.ts';

/** Characters that one expression, or one template, may produce. Several outputs of the largest size fit. */
const MAX_RESULT_LENGTH = 8 * 1024 * 1024;

/** Only JSON longer than this is cached. Shorter JSON is parsed each time. */
const MIN_CACHED_LENGTH = 1024;

export function checkLength(length: number): void {
  if (length > MAX_RESULT_LENGTH) throw new OverBudget(`The result is longer than ${MAX_RESULT_LENGTH} characters.`);
}

/**
 * Caches `fromJSON` and `toJSON`. Every leg of a matrix may parse the same large output or print the same event, which
 * is then done and charged once.
 */
export class Conversions {
  readonly parsed = new Map<string, Json>();
  readonly printed = new WeakMap<object, string>();
}

/**
 * Returns the expression functions that build values. Their results can be far larger than their input, so each checks
 * the size first.
 */
export function builderFunctions(
  budget: Budget,
  known: Conversions,
  describe: (value: Json) => string,
): ExpressionFunctions {
  const asText = (value: Json): string => {
    budget.spend(typeof value === 'number' && !Number.isSafeInteger(value) ? 40 : 6);
    return toText(value);
  };
  const allocate = (length: number): void => {
    checkLength(length);
    budget.allocate(length);
  };
  return {
    fromJSON(input = null) {
      const text = asText(input);
      // Looking up a long text may compare it with each cached one.
      budget.spend((known.parsed.size * text.length) / 1024);
      let value = known.parsed.get(text);
      if (value === undefined) value = parseLooseJson(text, budget);
      if (value === undefined) {
        throw new Error(`fromJSON got ${describe(text)}, which is ${text.trim() ? 'not valid JSON' : 'empty'}`);
      }
      if (text.length > MIN_CACHED_LENGTH) known.parsed.set(text, value);
      return value;
    },
    toJSON(value = null) {
      const isCollection = typeof value === 'object' && value !== null;
      let text = isCollection ? known.printed.get(value) : undefined;
      if (text !== undefined) return text;
      checkLength(budget.measure(value, 2));
      text = JSON.stringify(value, null, 2);
      budget.allocate(text.length);
      budget.spend(text.length / 4);
      checkLength(text.length);
      if (isCollection) known.printed.set(value, text);
      return text;
    },
    format(pattern = null, ...values) {
      const template = asText(pattern);
      budget.spend(template.length / 4);
      budget.allocate(template.length);
      let result = '';
      let length = 0;
      let done = 0;
      for (const { 0: token, 1: number, index } of template.matchAll(/\{\{|\}\}|\{(\d+)\}|[{}]/g)) {
        const value = token === '{{' || token === '}}' ? token.charAt(0) : values[Number(number)];
        if (value === undefined) throw new Error(`format got ${describe(pattern)}, where ${token} names no argument`);
        const text = asText(value);
        budget.spend(10);
        length += text.length;
        checkLength(length);
        result += template.slice(done, index) + text;
        done = index + token.length;
      }
      // V8 joins the pieces only when the result is read, so nothing large has been allocated yet.
      budget.allocate(length);
      return result + template.slice(done);
    },
    join(list = null, separator = ',') {
      if (!Array.isArray(list)) return typeof list === 'object' ? '' : asText(list);
      const gap = typeof separator === 'object' && separator !== null ? ',' : asText(separator);
      const texts = list.map(asText);
      allocate(texts.reduce((sum, text) => sum + text.length + gap.length, 0));
      return texts.join(gap);
    },
  };
}
