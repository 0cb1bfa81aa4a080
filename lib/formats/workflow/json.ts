import { isDeeperThan } from '../../base/collections.ts';
import { InvalidInput } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import type { Budget } from './budget.ts';
import type { Json } from './model.ts';

export type JsonObject = Record<string, Json>;

const MAX_JSON_DEPTH = 32;
/** The budget's charge for the errors that `JSON.parse` throws on text that is not strict JSON. */
const LOOSE_STEPS = 500;

/** A string in either quotes, a bare word, or a trailing comma. Closing quotes are optional, so no text is read twice. */
const LOOSE_TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"?|'([^'\\]*(?:\\.[^'\\]*)*)(')?|([\w$]+)(\s*:)?|,(?=\s*[\]}])/gs;

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Looks up a key as expressions do, ignoring letter case. */
export function lookUp<T>(object: Record<string, T>, key: string): T | undefined {
  if (Object.hasOwn(object, key)) return object[key];
  const lower = key.toLowerCase();
  const found = Object.keys(object).find((name) => name.toLowerCase() === lower);
  return found === undefined ? undefined : object[found];
}

/**
 * Like `lookUp`, but charges the budget: a key that is missing, or spelled in another case, is compared with all the
 * others.
 */
export function lookUpCharged<T>(object: Record<string, T>, key: string, budget: Budget): T | undefined {
  budget.spend(2 + key.length / 16);
  if (Object.hasOwn(object, key)) return object[key];
  budget.scan(key);
  const names = Object.keys(object);
  // Listing keys costs more per key as an object grows.
  budget.spend(names.length * Math.log2(names.length + 1));
  const lower = key.toLowerCase();
  const found = names.find((name) => {
    budget.scan(name);
    return name.toLowerCase() === lower;
  });
  return found === undefined ? undefined : object[found];
}

export function mapValues<T, U>(object: Record<string, T>, map: (value: T, key: string) => U): Record<string, U> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]));
}

/** Formats a value for a message: shortened, and with control characters escaped. */
export function show(value: Json | undefined): string {
  return truncate(JSON.stringify(typeof value === 'string' ? value.slice(0, 200) : (value ?? null)), 100);
}

/**
 * Parses JSON as GitHub's `fromJSON` does, allowing single quotes, bare keys and trailing commas. Returns undefined if
 * the text is invalid.
 */
export function parseLooseJson(text: string, budget: Budget): Json | undefined {
  chargeParsing(text, budget);
  let value = parse(text.trim());
  if (value === undefined) {
    budget.spend(LOOSE_STEPS + text.length * 6);
    value = parse(text.trim().replace(LOOSE_TOKEN, toStrictToken));
  }
  if (value !== undefined && isDeeperThan(MAX_JSON_DEPTH, value)) {
    throw new InvalidInput(`JSON may nest ${MAX_JSON_DEPTH} levels deep`);
  }
  return value;
}

/** In memory, a list or a mapping takes many times the characters that spell it. */
function chargeParsing(text: string, budget: Budget): void {
  budget.spend(text.length / 2);
  let collections = 0;
  let items = 0;
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '[' || character === '{') collections++;
    else if (character === ',' || character === ':') items++;
  }
  budget.spend(collections * 20 + items * 10);
  budget.allocate(text.length + collections * 32 + items * 8);
}

/** Rewrites one match of `LOOSE_TOKEN` as strict JSON. */
function toStrictToken(token: string, single?: string, closed?: string, word?: string, colon?: string): string {
  if (single !== undefined && closed) {
    const requote = (part: string): string => {
      if (part === '"') return '\\"';
      return part === "\\'" ? "'" : part;
    };
    return `"${single.replace(/\\.|"/gs, requote)}"`;
  }
  if (word && colon) return `"${word}":`;
  return token === ',' ? '' : token;
}

function parse(text: string): Json | undefined {
  try {
    return JSON.parse(text) as Json;
  } catch {
    return undefined;
  }
}
