import { Evaluator, Parser, wellKnownFunctions, type data } from '@actions/expressions';
import type { FunctionDefinition } from '@actions/expressions/funcs/info';
import { LRUCache } from 'lru-cache';
import { InvalidInput, messageOf } from '../../errors.ts';
import { truncate } from '../../text.ts';
import { parseLooseJson, show, type JsonObject } from '../json.ts';
import type { Json } from '../model.ts';
import { fromData, textOf, toData } from './expression-data.ts';
import { tokensOf } from './expression-syntax.ts';

/** Characters that one expression, or one template, may produce. Several outputs of the largest size fit. */
const MAX_RESULT_LENGTH = 8 * 1024 * 1024;

export type Functions = Record<string, (...args: Json[]) => Json>;

/** Every job of a matrix may read the same large output. */
const parsed = new LRUCache<string, { value: Json }>({
  max: 16,
  maxSize: MAX_RESULT_LENGTH,
  sizeCalculation: (_, text) => text.length,
});

/** Evaluates what stands between `${{` and `}}`. The result may be shared with a context: do not change it. */
export function evaluateExpression(source: string, contexts: JsonObject, functions: Functions): Json {
  // A shortened secret would no longer be masked, so no value is quoted where there are secrets.
  const describe = (value: Json | undefined): string => ('secrets' in contexts ? 'the value' : show(value));
  const definitions = Object.entries({ ...builtIns(describe), ...functions }).map(([name, call]) => define(name, call));
  try {
    if (!source) throw new Error('It is empty');
    const tree = new Parser(tokensOf(source), Object.keys(contexts), definitions).parse();
    const byName = new Map(definitions.map((definition) => [definition.name, definition]));
    return fromData(new Evaluator(tree, toData(contexts) as data.Dictionary, byName).evaluate());
  } catch (cause) {
    const expression = truncate(source.replace(/[\s\p{Cc}]+/gu, ' '), 200);
    const reason = truncate(messageOf(cause).replace(/[\s\p{Cc}]+/gu, ' '), 300).replace(/\.$/, '');
    throw new InvalidInput(`\${{ ${expression} }} cannot be evaluated: ${reason}.`, { cause });
  }
}

export function checkLength(length: number): void {
  if (length > MAX_RESULT_LENGTH) throw new InvalidInput(`The result is longer than ${MAX_RESULT_LENGTH} characters.`);
}

function define(name: string, call: Functions[string]): FunctionDefinition {
  return { name: name.toLowerCase(), minArgs: 0, maxArgs: 255, call: (...args) => toData(call(...args.map(fromData))) };
}

/** `format` and `join` multiply their input, so they are measured before they run. */
function builtIns(describe: (value: Json | undefined) => string): Functions {
  const original = (name: string, args: Json[]): Json => {
    const result = wellKnownFunctions[name]?.call(...args.map(toData));
    return result ? fromData(result) : null;
  };
  return {
    fromJSON(input = null) {
      const text = textOf(input);
      const known = parsed.get(text);
      if (known) return known.value;
      const value = parseLooseJson(text);
      if (value === undefined) {
        throw new Error(`fromJSON got ${describe(text)}, which is ${text.trim() ? 'not valid JSON' : 'empty'}`);
      }
      if (text.length > 1024) parsed.set(text, { value });
      return value;
    },
    toJSON(value = null) {
      const text = JSON.stringify(value, null, 2);
      checkLength(text.length);
      return text;
    },
    format(pattern = null, ...values) {
      let length = 0;
      return textOf(pattern).replace(/\{\{|\}\}|\{(\d+)\}|[{}]/g, (token, index?: string) => {
        if (token === '{{' || token === '}}') return token.charAt(0);
        const value = values[Number(index)];
        if (value === undefined) throw new Error(`format got ${describe(pattern)}, where ${token} names no argument`);
        const text = textOf(value);
        checkLength((length += text.length));
        return text;
      });
    },
    join(...args) {
      const [list, separator = ','] = args;
      const gap = textOf(separator).length;
      if (Array.isArray(list)) checkLength(list.reduce<number>((sum, item) => sum + textOf(item).length + gap, 0));
      return original('join', args);
    },
  };
}
