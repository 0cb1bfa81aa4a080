/** Normalises the spelling of fields, so that equal entries compare equal, and writes values in that spelling. */
import { UNITS, WEEKDAYS } from './field.ts';

export type FieldTexts = readonly [minute: string, hour: string, day: string, month: string, weekday: string];

export const DESCRIPTORS = new Map([
  ['@yearly', '0 0 1 1 *'],
  ['@annually', '0 0 1 1 *'],
  ['@monthly', '0 0 1 * *'],
  ['@weekly', '0 0 * * 0'],
  ['@daily', '0 0 * * *'],
  ['@midnight', '0 0 * * *'],
  ['@hourly', '0 * * * *'],
]);

const FULL_NAMES = (
  'JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER ' +
  'SUNDAYS MONDAYS TUESDAYS WEDNESDAYS WEDS THURSDAYS FRIDAYS SATURDAYS'
).split(' ');

/** Splits text into fields, converted to capitals, without leading zeros, and with three-letter day and month names. */
export function normalizeFields(text: string): string[] {
  return text
    .toUpperCase()
    .replace(/(?<!\d)0+(?=\d)/g, '')
    .replace(/([A-Z]{2,})\.?/g, (typed, word: string) => shortName(word) ?? lastWeekday(word) ?? typed)
    .split(' ');
}

/** Accepts any unambiguous prefix of a name: FRIDAY, TUES, SEPT or TH, but not JU. */
function shortName(word: string): string | undefined {
  const matches = new Set(FULL_NAMES.filter((name) => name.startsWith(word)).map((name) => name.slice(0, 3)));
  return matches.size === 1 ? [...matches][0] : undefined;
}

function lastWeekday(word: string): string | undefined {
  const name = word.endsWith('L') ? shortName(word.slice(0, -1)) : undefined;
  return name && WEEKDAYS.includes(name) ? `${name}L` : undefined;
}

export function hasFiveFields(fields: readonly string[]): fields is FieldTexts {
  return fields.length === UNITS.length;
}

/** Pasted text may contain invisible characters, typographic dashes, unusual spaces and quotes. */
export function cleanPasted(text: string): string {
  return unquote(
    text
      .replace(/\p{Cf}/gu, '')
      .replace(/[\u2010-\u2015\u2212]/g, '-')
      .replace(/\s+/g, ' '),
  );
}

export function unquote(text: string): string {
  return text
    .trim()
    .replace(/^["'`\u2018\u201c](.*)["'`\u2019\u201d]$/, '$1')
    .trim();
}

/** Writes ascending values as a list, with a range for three or more in a row. */
export function writeValues(values: readonly number[], write: (value: number) => string = String): string {
  const runs: { first: number; last: number }[] = [];
  for (const value of values) {
    const run = runs.at(-1);
    if (run?.last === value - 1) run.last = value;
    else runs.push({ first: value, last: value });
  }
  return runs
    .map(({ first, last }) =>
      first === last ? write(first) : write(first) + (last - first > 1 ? '-' : ',') + write(last),
    )
    .join(',');
}

/** Sunday is 0. Advice uses names because they mean the same to every scheduler, and numbers do not. */
export function weekdayName(weekday: number): string {
  return WEEKDAYS[weekday % 7] ?? '';
}

/** Formats a suggested entry, in quotes. It keeps the user's zone prefix, or it would fire in UTC. */
export function suggestEntry(entry: string, zone: string | undefined): string {
  return zone === undefined ? `"${entry}"` : `"TZ=${zone} ${entry}"`;
}
