import { CronExpressionParser } from 'cron-parser';
import { LRUCache } from 'lru-cache';
import { InvalidInput } from '../../base/errors.ts';
import { quoteEscaped } from './quote.ts';
import { readRelativeDate } from './relative-date.ts';

/** Describes one of the five fields: its name and the values that it accepts. */
export interface Unit {
  readonly key: 'minute' | 'hour' | 'dayOfMonth' | 'month' | 'dayOfWeek';
  readonly label: string;
  readonly min: number;
  readonly max: number;
  /** The last value that `H` may pick: every month has a 28th, and Sunday must not count twice. */
  readonly hashMax: number;
  readonly names?: readonly string[];
}

const MONTHS = ['JAN', 'FEB', 'MAR', 'APR', 'MAY', 'JUN', 'JUL', 'AUG', 'SEP', 'OCT', 'NOV', 'DEC'];
export const WEEKDAYS = ['SUN', 'MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT'];

export const UNITS = [
  { key: 'minute', label: 'minute', min: 0, max: 59, hashMax: 59 },
  { key: 'hour', label: 'hour', min: 0, max: 23, hashMax: 23 },
  { key: 'dayOfMonth', label: 'day of month', min: 1, max: 31, hashMax: 28 },
  { key: 'month', label: 'month', min: 1, max: 12, hashMax: 12, names: MONTHS },
  { key: 'dayOfWeek', label: 'day of week', min: 0, max: 7, hashMax: 6, names: WEEKDAYS },
] as const satisfies Unit[];

/** One field of an entry, parsed. */
export interface Field {
  /** Ascending and distinct, with `H` resolved and Sunday as 0. */
  readonly values: readonly number[];
  /** Days given relative to the month: `L` (its last day), `L-2`, `15W`, `5L` (its last Friday) or `5#2` (its second Friday). */
  readonly relativeDays: readonly string[];
  /** False for `*` and `?`, which leave the choice of day to the other day field. */
  readonly restricted: boolean;
  readonly warnings: readonly string[];
}

/** One item of a comma-separated list: `*`, `?`, `H`, `H(low-high)`, a value or a range, with an optional `/step`. */
const ITEM =
  /^(?:(?<all>[*?])|(?<hash>H)(?:\((?<low>\w+)-(?<high>\w+)\))?|(?<from>\w+)(?:-(?<to>\w+))?)(?:\/(?<step>.*))?$/;

const fixedFields = new LRUCache<string, Field>({ max: 2000 });

/** Parses one field of a normalised entry. Fields without `H` do not depend on the seed, so they are cached. */
export function parseField(text: string, unit: Unit, seed: number): Field {
  if (text.includes('H')) return readField(text, unit, seed);
  const key = `${unit.key} ${text}`;
  let field = fixedFields.get(key);
  if (!field) {
    field = readField(text, unit, seed);
    fixedFields.set(key, field);
  }
  return field;
}

export function isValidField(text: string, unit: Unit): boolean {
  try {
    parseField(text, unit, 0);
    return true;
  } catch (error) {
    if (error instanceof InvalidInput) return false;
    throw error;
  }
}

export function areValidFields(fields: readonly string[]): boolean {
  return fields.length === UNITS.length && UNITS.every((unit, index) => isValidField(fields[index] ?? '', unit));
}

function readField(text: string, unit: Unit, seed: number): Field {
  const values = new Set<number>();
  const relativeDays = new Set<string>();
  const warnings: string[] = [];
  let restricted = true;

  for (const [position, item] of text.split(',').entries()) {
    if (item === '') throw invalid(unit, text, 'a comma needs a value on each side, with no space');
    const day = parseRelativeDay(item, unit);
    if (day) {
      relativeDays.add(day);
      continue;
    }
    const { from, to, step, wildcard } = parseSpan(item, unit, hash(seed, unit, position));
    for (const value of expand(unit, from, to, step)) values.add(unit.key === 'dayOfWeek' ? value % 7 : value);
    if (wildcard && step === 1) restricted = false;
    if (step > 1 && step > to - from && !(wildcard && step === valueCount(unit))) {
      warnings.push(
        `The step in ${quoteEscaped(item)} is wider than its range in the ${unit.label} field, so it names one value only. ` +
          'A step starts again with its field and does not carry over.',
      );
    }
  }
  return { values: [...values].sort((a, b) => a - b), relativeDays: [...relativeDays], restricted, warnings };
}

/** How many different values the field has. */
export function valueCount(unit: Unit): number {
  return unit.key === 'dayOfWeek' ? 7 : unit.max - unit.min + 1;
}

function parseRelativeDay(item: string, unit: Unit): string | undefined {
  if (unit.key === 'dayOfMonth') return /^L|W$/.test(item) ? parseRelativeDate(item, unit) : undefined;
  if (unit.key !== 'dayOfWeek') return undefined;
  if (item === 'L') {
    throw invalid(
      unit,
      item,
      'L needs a weekday, as in 5L for the last Friday of the month; for L as Quartz reads it, use SAT',
    );
  }
  const [, weekday, occurrence] = /^(\w+)(L|#.*)$/.exec(item) ?? [];
  if (!weekday || !occurrence) return undefined;
  if (!/^(L|#[1-5])$/.test(occurrence)) throw invalid(unit, item, 'the number after # must be in the range 1-5');
  return `${parseValue(weekday, unit) % 7}${occurrence}`;
}

function parseRelativeDate(item: string, unit: Unit): string {
  const date = readRelativeDate(item);
  if (date && date.day > -unit.max && date.day <= unit.max) return item.replace('L-0', 'L');
  if (item.startsWith('L')) {
    throw invalid(unit, item, 'expected L, LW, or L- and a number of days in the range 0-30, as in L-2');
  }
  throw invalid(
    unit,
    item,
    'W follows one day in the range 1-31, as in 15W; for every weekday, use MON-FRI as the day of week',
  );
}

interface Span {
  from: number;
  to: number;
  step: number;
  wildcard: boolean;
}

/** Parses one item of a list to a range and a step. `hashed` is the number that picks the value of an `H`. */
function parseSpan(item: string, unit: Unit, hashed: number): Span {
  const parts = ITEM.exec(item)?.groups;
  if (!parts) throw invalid(unit, item, 'expected *, a value, a range such as 1-5, a step such as */2, or H');
  const stepped = parts.step !== undefined;
  if (stepped && !/^[1-9]\d{0,8}$/.test(parts.step ?? '')) {
    throw invalid(unit, item, 'the step must be a whole number from 1 up, of at most nine digits');
  }
  const step = Number(parts.step ?? 1);
  const first = parts.from ?? parts.low;
  const last = parts.to ?? parts.high;

  let from = first ? parseValue(first, unit) : unit.min;
  let to = unit.max;
  if (last) to = parseValue(last, unit);
  else if (first && !stepped) to = from;
  // Sunday is both 0 and 7, so use whichever makes the range run forward.
  if (unit.key === 'dayOfWeek' && from > to) {
    if (from === 7) from = 0;
    else if (to === 0) to = 7;
  }
  if (from > to) {
    const advice = parts.hash ? 'give H a range that does not wrap round' : forwardAdvice(unit, from, to, step);
    throw invalid(unit, item, `the range runs backward; ${advice}`);
  }

  if (parts.hash) {
    const top = last && unit.key === 'dayOfWeek' ? to : Math.min(to, unit.hashMax);
    if (from > top) throw invalid(unit, item, 'H picks from the days that every month has, 1-28');
    from += hashed % Math.min(top - from + 1, stepped ? step : Infinity);
    if (!stepped) to = from;
    else if (!last && unit.key === 'dayOfWeek') to = top;
  }
  return { from, to, step, wildcard: !!parts.all || (!!parts.hash && stepped && !last) };
}

function parseValue(text: string, unit: Unit): number {
  const named = unit.names?.indexOf(text) ?? -1;
  if (named >= 0) return unit.min + named;
  if (/^\d+$/.test(text) && Number(text) >= unit.min && Number(text) <= unit.max) return Number(text);
  const names = unit.names ? ` or a name, ${unit.names[0]}-${unit.names.at(-1)}` : '';
  throw invalid(unit, text, `expected a number in the range ${unit.min}-${unit.max}${names}`);
}

/** Says how to write a range that wraps round the end of its field, such as 22-2. */
function forwardAdvice(unit: Unit, from: number, to: number, step: number): string {
  const cycle = valueCount(unit);
  if (step === 1) {
    const span = (low: number, high: number): string => (low === high ? `${low}` : `${low}-${high}`);
    return `write it as ${span(from, unit.min + cycle - 1)},${span(unit.min, to)}`;
  }
  const values = [];
  for (let value = from; value <= to + cycle; value += step) values.push(((value - unit.min) % cycle) + unit.min);
  return `write it as ${values.join(',')}`;
}

const expansions = new LRUCache<string, readonly number[]>({ max: 2000 });

/**
 * Lists the values of one range. cron-parser gets one range at a time, because it refuses lists whose items overlap.
 */
function expand(unit: Unit, from: number, to: number, step: number): readonly number[] {
  if (from + step > to) return [from];
  const expression = UNITS.map(({ key }) => (key === unit.key ? `${from}-${to}/${step}` : '*')).join(' ');
  let values = expansions.get(expression);
  if (!values) {
    values = CronExpressionParser.parse(expression, { tz: 'UTC', currentDate: 0 }).fields[unit.key].values.map(Number);
    expansions.set(expression, values);
  }
  return values;
}

/**
 * The hash behind `H`. Changing it would move every schedule that uses `H`, so it is written here and not taken from a
 * library that might change it.
 */
function hash(seed: number, unit: Unit, position: number): number {
  let state = 0x811c9dc5;
  for (const char of `${seed} ${unit.key} ${position}`) {
    state = Math.imul(state ^ char.charCodeAt(0), 0x85ebca6b);
    state ^= state >>> 15;
  }
  return state >>> 0;
}

function invalid(unit: Unit, text: string, problem: string): InvalidInput {
  return new InvalidInput(`Invalid ${unit.label} ${quoteEscaped(text)} in the cron entry: ${problem}.`);
}
