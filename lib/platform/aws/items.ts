/** Items and expressions, to and from DynamoDB's wire format. */
import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { convertToAttr, marshall, unmarshall } from '@aws-sdk/util-dynamodb';

/** The format of stored items, kept in each as `v`. */
export const ITEM_FORMAT = 1;

export interface Key {
  pk: string;
  sk: string;
}

/** An item or a key in DynamoDB's typed JSON. */
export type Wire = Record<string, AttributeValue>;

/** `#word` in an expression names the attribute `word`, unless `names` says otherwise. `:word` is `values.word`. */
export interface TableExpression {
  /** A condition expression, or for a query a filter expression. */
  if?: string;
  names?: Record<string, string>;
  values?: Record<string, unknown>;
}

const OPTIONS = { removeUndefinedValues: true };

export function encodeKey({ pk, sk }: Key): Wire {
  return { pk: { S: pk }, sk: { S: sk } };
}

export function encodeItem(item: Key): Wire {
  return marshall({ ...item, v: ITEM_FORMAT }, OPTIONS);
}

export function decodeItem<T extends Key>(wire: Wire): T {
  const item = unmarshall(wire);
  if (typeof item.v === 'number' && item.v > ITEM_FORMAT) {
    throw new Error(`item ${String(item.pk)} has format ${item.v}, which a newer Belfry wrote; upgrade to read it`);
  }
  return item as T;
}

/** Returns the names and values for exactly the placeholders that the expressions use. DynamoDB refuses unused ones. */
export function bindPlaceholders({ names, values }: TableExpression, ...expressions: (string | undefined)[]): object {
  const text = expressions.join(' ');
  return {
    ExpressionAttributeNames: resolvePlaceholders(text, /#\w+/g, (word) => names?.[word] ?? word),
    ExpressionAttributeValues: resolvePlaceholders(text, /:\w+/g, (word) => convertToAttr(values?.[word], OPTIONS)),
  };
}

/** Returns undefined if `text` has no such placeholder, because DynamoDB refuses an empty map. */
function resolvePlaceholders(text: string, pattern: RegExp, resolve: (word: string) => unknown): object | undefined {
  const placeholders = text.match(pattern);
  if (!placeholders) return undefined;
  const resolved: Record<string, unknown> = {};
  for (const placeholder of placeholders) resolved[placeholder] ??= resolve(placeholder.slice(1));
  return resolved;
}
