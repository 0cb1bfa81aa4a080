/** Converts between JSON and the data types of GitHub's expression library. */
import { data } from '@actions/expressions';
import { equals } from '@actions/expressions/result';
import type { Budget } from '../budget.ts';
import { lookUpCharged, type JsonObject } from '../json.ts';
import type { Json } from '../model.ts';

/** The budget's charge for converting one item of a list or mapping. */
const ITEM_STEPS = 10;

/**
 * Converts only what an expression reads, so a large context costs nothing until it is used.
 * The library's own dictionary would also lose a key named `constructor`.
 */
class LazyDictionary extends data.Dictionary {
  readonly source: JsonObject;
  readonly #converter: Converter;

  constructor(source: JsonObject, converter: Converter) {
    super();
    this.source = source;
    this.#converter = converter;
  }

  override get(key: string): data.ExpressionData | undefined {
    const value = lookUpCharged(this.source, key, this.#converter.budget);
    return value === undefined ? undefined : this.#converter.toData(value);
  }

  override values(): data.ExpressionData[] {
    const values = Object.values(this.source);
    this.#converter.budget.spend(values.length * ITEM_STEPS * 2);
    return values.map((value) => this.#converter.toData(value));
  }
}

export class LazyArray extends data.Array {
  readonly source: Json[];
  readonly #converter: Converter;
  #items: data.ExpressionData[] | undefined;

  constructor(source: Json[], converter: Converter) {
    super();
    this.source = source;
    this.#converter = converter;
  }

  override get(index: number): data.ExpressionData {
    return this.#converter.toData(this.source[index]);
  }

  override values(): data.ExpressionData[] {
    this.#items ??= this.source.map((value) => this.#converter.toData(value));
    return this.#items;
  }
}

/** Turns JSON into the library's data for one expression, and charges for each value that the expression touches. */
export class Converter {
  readonly budget: Budget;
  /** One view for each object, so that `a == a` holds as on GitHub. */
  readonly #views = new Map<JsonObject, LazyDictionary>();

  constructor(budget: Budget) {
    this.budget = budget;
  }

  toData(value: Json | undefined): data.ExpressionData {
    this.budget.spend(ITEM_STEPS);
    if (typeof value !== 'object' || value === null) return scalarData(value);
    this.budget.spend(3 * ITEM_STEPS);
    if (Array.isArray(value)) return new LazyArray(value, this);
    const view = this.#views.get(value) ?? new LazyDictionary(value, this);
    this.#views.set(value, view);
    return view;
  }
}

/**
 * Converts a scalar. A list or a mapping becomes an empty one, because its contents affect neither its text nor `==`.
 */
function scalarData(value: Json | undefined): data.ExpressionData {
  if (value === null || value === undefined) return new data.Null();
  if (typeof value === 'string') return new data.StringData(value);
  if (typeof value === 'number') return new data.NumberData(value);
  if (typeof value === 'boolean') return new data.BooleanData(value);
  return Array.isArray(value) ? new data.Array() : new data.Dictionary();
}

export function fromData(value: data.ExpressionData): Json {
  if (value instanceof LazyDictionary || value instanceof LazyArray) return value.source;
  if (value instanceof data.Array) return value.values().map(fromData);
  return 'value' in value ? value.value : null;
}

/** A value as it appears inside text. */
export function toText(value: Json | undefined): string {
  if (typeof value === 'string') return value;
  // The library's conversion is slow, and gives the same text for whole numbers.
  return Number.isSafeInteger(value) ? (value as number).toString() : scalarData(value).coerceString();
}

/** The operator `==`, for a scalar on the left. */
export function looselyEqual(left: Json | undefined, right: Json | undefined): boolean {
  return equals(scalarData(left), scalarData(right));
}
