/**
 * Translates the six- and seven-field entries of other schedulers.
 *
 * | Scheduler   | Fields                       | Sunday | A day field must be `?` |
 * | ----------- | ---------------------------- | ------ | ----------------------- |
 * | Quartz      | seconds, five, perhaps years | 1      | yes                     |
 * | EventBridge | five, years                  | 1      | yes                     |
 * | Spring      | seconds, five                | 0      | no                      |
 */
import { areValidFields, isValidField, parseField, UNITS, valueCount, WEEKDAYS, type Unit } from './field.ts';
import { hasFiveFields, weekdayName, writeValues, type FieldTexts } from './spelling.ts';
import type { Translation } from './translation.ts';

const [MINUTES, , , , DAYS_OF_WEEK] = UNITS;
const YEARS = /^([*?]|\d{4})[\d,/-]*$/;

interface Layout {
  seconds?: string;
  five: readonly string[];
  years?: string;
}

/** `wrapped` means that the fields were inside cron(). There, a sixth field implies Quartz's weekday numbers. */
export function translateLongForm(fields: string[], { wrapped }: { wrapped: boolean }): Translation | undefined {
  const [likeliest, other] = layouts(fields, wrapped).flatMap((layout) => translateLayout(layout, wrapped) ?? []);
  if (likeliest && other) {
    likeliest.notes.unshift(
      'That takes the first field for seconds; if the last is for years, remove that one instead.',
    );
  }
  return likeliest;
}

/** Returns the ways to interpret the fields, the likeliest first. */
function layouts(fields: string[], wrapped: boolean): Layout[] {
  if (fields.length === 5 && wrapped) return [{ five: fields }];
  if (fields.length === 7) return [{ seconds: fields[0], five: fields.slice(1, 6), years: fields[6] }];
  if (fields.length !== 6) return [];
  const withSeconds = { seconds: fields[0], five: fields.slice(1) };
  const withYears = { five: fields.slice(0, 5), years: fields[5] };
  // A ? is allowed only in a day field, so its position shows which layout this is.
  if ([fields[2], fields[4]].includes('?')) return [withYears];
  if ([fields[3], fields[5]].includes('?')) return [withSeconds];
  return wrapped ? [withYears] : [withSeconds, withYears];
}

function translateLayout({ seconds, five, years }: Layout, wrapped: boolean): Translation | undefined {
  if (!hasFiveFields(five) || !isValidField(seconds ?? '0', MINUTES) || !YEARS.test(years ?? '*')) return undefined;
  const [minute, hour, day, month, weekday] = five;
  const isQuartz = (five.includes('?') || (wrapped && years !== undefined)) && !/(^|[,-])0/.test(weekday);
  const translated = [minute, hour, day, month, isQuartz ? quartzWeekdays(weekday) : weekday];
  const entry = UNITS.map((unit, index) => unwrapRanges(translated[index] ?? '', unit).replace(/^\?$/, '*'));
  if (!hasFiveFields(entry) || !areValidFields(entry)) return undefined;

  const losses = [...secondsLost(seconds), ...daysLost(entry, seconds), ...yearsLost(years)];
  const notes = [];
  if (/(^|,)\d/.test(weekday) && isQuartz) {
    notes.push('Sunday is 0 here, and 1 in Quartz and EventBridge, so the weekdays are translated.');
    if (seconds !== undefined && years === undefined)
      notes.push(`If the entry is from Spring, whose Sunday is 0 too, keep ${weekday}.`);
  } else if (/(^|,)[1-7]/.test(weekday) && (seconds ?? years) !== undefined) {
    notes.push('That takes Sunday for 0, as Spring does; in Quartz and EventBridge it is 1.');
  }
  const extra = [seconds && 'seconds', years && 'years'].filter(Boolean).join(' and ');
  const refusal = extra && `A cron entry has five fields; fields for ${extra} are not supported.`;
  return { refusal, entry: entry.join(' '), losses, notes };
}

function secondsLost(seconds = '0'): string[] {
  if (seconds === '0') return [];
  const { values } = parseField(seconds, MINUTES, 0);
  if (values.length > 1) return [`it fires once in each of its minutes, not ${values.length} times`];
  return [`it fires at the start of the minute, not at second ${seconds}`];
}

function daysLost(entry: FieldTexts, seconds: string | undefined): string[] {
  const hasBothDays = ([2, 4] as const).every((index) => parseField(entry[index], UNITS[index], 0).restricted);
  return hasBothDays && seconds !== undefined
    ? ['it fires when either day field matches, where Spring needs both']
    : [];
}

function yearsLost(years = '*'): string[] {
  if (/^[*?](\/1)?$/.test(years)) return [];
  return [`it repeats every year, not only in ${years}; a schedule's start and end can limit that`];
}

/**
 * Translates Quartz's weekdays to names. Subtracting one from each number would be wrong: Quartz's week ends on
 * Saturday, so its 2/2 leaves out the Sunday that MON/2 includes here. An item that Quartz would refuse becomes empty,
 * which makes the field invalid.
 */
export function quartzWeekdays(text: string): string {
  const read = (day: string): number => (/^[1-7]$/.test(day) ? Number(day) - 1 : WEEKDAYS.indexOf(day));
  const translateItem = (item: string): string => {
    if (item === 'L') return 'SAT';
    const [, from, to, step, occurrence] = /^(\d|[A-Z]{3})(?:-(\w+))?(?:\/([1-9]))?(L|#\d)?$/.exec(item) ?? [];
    if (from === undefined) return /^[*?]/.test(item) ? item : '';
    const first = read(from);
    const last = read(to ?? (step ? 'SAT' : from));
    if (first < 0 || last < 0 || (occurrence && first !== last)) return '';
    if (occurrence) return occurrence === 'L' ? `${first}L` : weekdayName(first) + occurrence;
    return writeValues(wrappingRange(first, last, Number(step ?? 1), 0, 7), weekdayName);
  };
  return text.split(',').map(translateItem).join(',');
}

/**
 * Rewrites ranges that wrap round the end of their field, such as 22-2 or NOV-FEB, which Quartz allows and Belfry does
 * not.
 */
function unwrapRanges(text: string, unit: Unit): string {
  const unwrap = (item: string): string => {
    const [, from = '', to = '', step = '1'] = /^(\w+)-(\w+)(?:\/([1-9]\d?))?$/.exec(item) ?? [];
    if (isValidField(item, unit) || ![from, to].every((end) => isValidField(end, unit))) return item;
    const [first, last] = [from, to].map((end) => parseField(end, unit, 0).values[0]);
    if (first === undefined || last === undefined || [from, to].includes('H')) return item;
    const values = wrappingRange(first, last, Number(step), unit.min, valueCount(unit));
    return writeValues(values, unit === DAYS_OF_WEEK ? weekdayName : String);
  };
  return text.split(',').map(unwrap).join(',');
}

/** The values from `first` to `last`, round the end of the field if need be, in ascending order. */
function wrappingRange(first: number, last: number, step: number, min: number, cycle: number): number[] {
  const values = [];
  const end = last < first ? last + cycle : last;
  for (let value = first; value <= end; value += step) values.push(((value - min) % cycle) + min);
  return values.sort((a, b) => a - b);
}
