/** The one spelling that equal entries share, and ways to write values in it. */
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

/** Splits at spaces, in capitals, without leading zeros, and with three letters for each day and month. */
export function normalizeFields(text: string): string[] {
  return text
    .toUpperCase()
    .replace(/(?<!\d)0+(?=\d)/g, '')
    .replace(/([A-Z]{2,})\.?/g, (typed, word: string) => shortName(word) ?? lastWeekday(word) ?? typed)
    .split(' ');
}

/** Any start of a name that fits no other will do: FRIDAY, TUES, SEPT or TH, but not JU. */
function shortName(word: string): string | undefined {
  const matches = new Set(FULL_NAMES.filter((name) => name.startsWith(word)).map((name) => name.slice(0, 3)));
  return matches.size === 1 ? [...matches][0] : undefined;
}

function lastWeekday(word: string): string | undefined {
  const name = word.endsWith('L') ? shortName(word.slice(0, -1)) : undefined;
  return name && WEEKDAYS.includes(name) ? `${name}L` : undefined;
}

export function isFive(fields: readonly string[]): fields is FieldTexts {
  return fields.length === UNITS.length;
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

/** Sunday is 0. Names mean the same to every scheduler, as numbers do not. */
export function weekdayName(weekday: number): string {
  return WEEKDAYS[weekday % 7] ?? '';
}

/** An entry to suggest, in quotes. Without the prefix of the one that it replaces, it would fire in UTC. */
export function suggestEntry(entry: string, zone: string | undefined): string {
  return zone === undefined ? `"${entry}"` : `"TZ=${zone} ${entry}"`;
}
