/** Parsers for flags whose setting can be given a value or be cleared. */
import { InvalidArgumentError } from 'commander';
import { SECOND, toSeconds } from '../../../base/clock.ts';
import { parseDuration } from '../../../base/duration.ts';
import { parseIsoTime } from '../iso-time.ts';

/** Stands for null until the body is made, because Commander turns a parser's null into an empty string. */
const CLEARED = Symbol('cleared');

export type Settable<T> = T | typeof CLEARED;

/**
 * Wraps a parser so that the word `default` clears the setting. So does `none`, unless `parse` accepts it as a value.
 */
export function settable<T>(parse: (text: string) => T): (text: string) => Settable<T> {
  return (text) => {
    const word = text.trim().toLowerCase();
    try {
      return parse(text);
    } catch (error) {
      if (word === 'default' || word === 'none') return CLEARED;
      if (!(error instanceof InvalidArgumentError)) throw error;
      throw new InvalidArgumentError(`${error.message} The word "default" clears it.`);
    }
  };
}

/** Turns a parsed flag into its value in a request's body, where null clears the setting. */
export function toBodyValue<T>(value: Settable<T> | undefined): T | null | undefined {
  return value === CLEARED ? null : value;
}

export function oneOf(...choices: string[]): (text: string) => string {
  return (text) => {
    const word = text.trim().toLowerCase();
    if (choices.includes(word)) return word;
    throw new InvalidArgumentError(`Expected one of ${choices.join(', ')}.`);
  };
}

/** Parses a flag that may be repeated, and whose values may be separated by commas. `''` gives an empty list. */
export function listOf(text: string, earlier: string[] = []): string[] {
  const items = text.split(',').map((item) => item.trim());
  return [...earlier, ...items.filter(Boolean)];
}

export function unixSeconds(text: string): number {
  return toSeconds(parseIsoTime(text));
}

/** Parses a duration into seconds. A bare number is taken as seconds, as in the API. */
export function durationSeconds(text: string): number {
  const word = text.trim().toLowerCase();
  if (word === 'none') return 0;
  const duration = parseDuration(/^\d+$/.test(word) ? `${word}s` : word);
  if (duration !== undefined && duration % SECOND === 0) return duration / SECOND;
  throw new InvalidArgumentError('Expected a duration in whole seconds, such as 90s, 10m or 1h30m.');
}
