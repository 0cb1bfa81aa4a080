/** Items and expressions, to and from DynamoDB's wire format. */
import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { convertToAttr, marshall, unmarshall } from '@aws-sdk/util-dynamodb';

/** The format of stored items, kept in each as `v`. */
export const ITEM_FORMAT = 1;

export interface Key {
  pk: string;
  sk: string;
}

export type Wire = Record<string, AttributeValue>;

/** `#word` in an expression names the attribute `word`, unless `names` says otherwise. `:word` is `values.word`. */
export interface TableExpression {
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

/** Declares exactly the placeholders that the expressions use: DynamoDB refuses spare ones. */
export function bindPlaceholders({ names, values }: TableExpression, ...expressions: (string | undefined)[]): object {
  const text = expressions.join(' ');
  const declare = (pattern: RegExp, meaning: (word: string) => unknown): object | undefined => {
    let declared: Record<string, unknown> | undefined;
    for (const token of text.match(pattern) ?? []) (declared ??= {})[token] ??= meaning(token.slice(1));
    return declared;
  };
  return {
    ExpressionAttributeNames: declare(/#\w+/g, (word) => names?.[word] ?? word),
    ExpressionAttributeValues: declare(/:\w+/g, (word) => convertToAttr(values?.[word], OPTIONS)),
  };
}
