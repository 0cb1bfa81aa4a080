import { looselyEqual, toText } from '../adapter/expression-data.ts';
import type { Budget } from '../budget.ts';
import { isObject, lookUpCharged } from '../json.ts';
import type { Json } from '../model.ts';

/** Whether every scalar of `wanted` is `==` to what `value` has at the same path. `value` may have further keys. */
export function matches(wanted: Json, value: Json | undefined, budget: Budget): boolean {
  budget.spend(6);
  if (Array.isArray(wanted)) {
    return wanted.every((item, index) => matches(item, Array.isArray(value) ? value[index] : null, budget));
  }
  if (!isObject(wanted)) {
    for (const side of [wanted, value]) if (typeof side === 'string') budget.scan(side);
    return looselyEqual(wanted, value);
  }
  const entries = Object.entries(wanted);
  budget.spend(entries.length * 16);
  return entries.every(([key, item]) =>
    matches(item, isObject(value) ? lookUpCharged(value, key, budget) : null, budget),
  );
}

/** The scalars of a value as text, in order, without the empty ones. */
export function leafTexts(value: Json): string[] {
  if (typeof value === 'object' && value !== null) return Object.values(value).flatMap(leafTexts);
  return value === null || value === '' ? [] : [toText(value)];
}
