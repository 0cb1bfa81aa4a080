/** Ways in which a valid entry or zone probably does not do what its author meant. */
import { range } from '../../base/collections.ts';
import { isValidField, UNITS, valueCount, type Field, type Unit } from './field.ts';
import { quartzWeekdays } from './long-form.ts';
import type { Pattern } from './pattern.ts';
import { quoteEscaped } from './quote.ts';
import { suggestEntry, weekdayName, writeValues, type FieldTexts } from './spelling.ts';
import { findZone } from './zone.ts';

const [, , DAYS, MONTHS, DAYS_OF_WEEK] = UNITS;
const SHORT_MONTHS = [2, 4, 6, 9, 11];

/** IANA keeps these abbreviations as zones with one offset all year, unlike the regions that they are used in. */
const WINTER_ONLY = new Map([
  ['EST', 'America/New_York'],
  ['MST', 'America/Denver'],
]);

/** Writes the entry as a suggestion, with the fields at the given indexes replaced. */
type Suggest = (changes: Partial<Record<0 | 1 | 2 | 4, string>>) => string;

export function entryWarnings(fields: FieldTexts, pattern: Pattern, prefix: string | undefined): string[] {
  const suggest: Suggest = (changes) => suggestEntry(Object.assign([...fields], changes).join(' '), prefix);
  const warnings = [
    ...UNITS.flatMap(({ key }) => pattern[key].warnings),
    ...unevenSteps(fields, pattern),
    leftOverWildcard(fields, pattern, suggest),
    bothDayFields(fields, pattern, suggest),
    quartzNumbering(fields, pattern, suggest),
    weekdayNear31st(fields, pattern, suggest),
  ];
  return warnings.filter((warning) => warning !== undefined);
}

/** Takes the zone and the prefix as the user typed them, because resolving a name loses an abbreviation such as EST. */
export function zoneWarnings(typed: string, prefix: string | undefined): string[] {
  const { name } = findZone(typed);
  const warnings = [];
  if (prefix !== undefined && findZone(prefix).name !== name) {
    warnings.push(`The timezone ${name} is used, not the entry's prefix ${findZone(prefix).name}.`);
  }
  if (/^Etc\/GMT[+-]/.test(name)) {
    warnings.push(`${name} is ${name.includes('+') ? 'behind' : 'ahead of'} UTC: these names reverse the sign.`);
  }
  const region = WINTER_ONLY.get(typed.toUpperCase());
  if (region) {
    warnings.push(
      `${typed.toUpperCase()} has no summer time (daylight saving time), so in summer the entry fires an hour later ` +
        `by most local clocks. To follow them, use ${region}.`,
    );
  }
  return warnings;
}

/** Warns of a step that leaves a gap of at most half its size where the field wraps round. */
function* unevenSteps(fields: FieldTexts, pattern: Pattern): Generator<string> {
  for (const [index, unit] of UNITS.entries()) {
    const text = fields[index] ?? '';
    const step = Number(/^[*01]\/(\d+)$/.exec(text)?.[1]);
    const { values } = pattern[unit.key];
    const first = values[0] ?? 0;
    const last = values.at(-1) ?? 0;
    const gap = first + valueCount(unit) - last;
    // With both day fields restricted, the gaps between the days of one say nothing.
    const isMixed = unit.key.startsWith('day') && pattern.dayOfMonth.restricted && pattern.dayOfWeek.restricted;
    if (step > 2 && values.length > 1 && gap * 2 <= step && !isMixed) {
      yield (
        `The step in ${quoteEscaped(text)} starts again with the ${unit.label} field: it names ${values.join(', ')}, ` +
        `so one gap is shorter than ${step}.`
      );
    }
  }
}

/** Warns of a `*` that was probably left by mistake in a smaller unit, as in `* 10 * * *` meant as "at ten". */
function leftOverWildcard(fields: FieldTexts, pattern: Pattern, suggest: Suggest): string | undefined {
  const [minute, hour, day, month, weekday] = fields;
  const namesDays = !fields.slice(2).every(isWildcard);
  if (/^([*?]|\*\/1)$/.test(minute)) {
    if (isWildcard(hour) && namesDays) {
      return (
        'A minute and an hour of * fire every minute: 1,440 builds on each day named. ' +
        `To fire once, at midnight, use ${suggest({ 0: '0', 1: '0' })}.`
      );
    }
    if (isWildcard(hour) || hour.includes('-')) return undefined;
    return `A minute of * fires 60 times in each hour named. To fire once, at the start of the hour, use ${suggest({ 0: '0' })}.`;
  }
  if (pattern.minute.values.length > 1) return undefined;

  const isEveryDay = isWildcard(day) && isWildcard(weekday);
  const namesLoneMonths = namesLoneValues(month, pattern.month, MONTHS);
  if (isWildcard(hour)) {
    const namesLoneDays =
      namesLoneValues(day, pattern.dayOfMonth, DAYS) || namesLoneValues(weekday, pattern.dayOfWeek, DAYS_OF_WEEK);
    if (!namesLoneDays && !(isEveryDay && namesLoneMonths)) return undefined;
    return `An hour of * fires 24 times on each day named. To fire once a day, use ${suggest({ 1: '0' })}.`;
  }
  if (isEveryDay && namesLoneMonths && pattern.hour.values.length === 1) {
    return `A day of * fires on every day of each month named. To fire once, on the 1st, use ${suggest({ 2: '1' })}.`;
  }
  return undefined;
}

/** `31W` looks like the last weekday of the month, but a month without a 31st has no weekday near it. */
function weekdayNear31st(fields: FieldTexts, { month }: Pattern, suggest: Suggest): string | undefined {
  if (fields[2] !== '31W' || !month.values.some((value) => SHORT_MONTHS.includes(value))) return undefined;
  return `31W skips the months that have no 31st. For the last weekday of each month, use ${suggest({ 2: 'LW' })}.`;
}

function isWildcard(text: string): boolean {
  return text === '*' || text === '?';
}

/**
 * Whether a field is a step or has no consecutive values. Such a field says how often to fire, so a `*` in a smaller
 * unit is suspect. A range such as MON-FRI says when the entry applies, and a `*` beside it is probably intended.
 */
function namesLoneValues(text: string, { values }: Field, unit: Unit): boolean {
  if (isWildcard(text)) return false;
  const next = (value: number): number => ((value - unit.min + 1) % valueCount(unit)) + unit.min;
  return text.startsWith('*/') || !values.some((value) => values.includes(next(value)));
}

function bothDayFields(fields: FieldTexts, pattern: Pattern, suggest: Suggest): string | undefined {
  const { dayOfMonth, dayOfWeek } = pattern;
  if (!dayOfMonth.restricted || !dayOfWeek.restricted) return undefined;
  const [, , day, , weekday] = fields;
  const sentences = [
    `Either day field may match, so the entry fires on the days ${quoteEscaped(day)} of the month and also on every ${quoteEscaped(weekday)} of the week.`,
  ];
  if (day.startsWith('*') || weekday.startsWith('*')) {
    sentences.push('Vixie cron differs: it needs both to match when one of them starts with *.');
  }
  const weeks = wholeWeeks(dayOfMonth);
  if (weeks && dayOfWeek.relativeDays.length === 0) {
    const items = dayOfWeek.values.flatMap((value) => weeks.map((week) => `${weekdayName(value)}#${week}`));
    sentences.push(`To fire only when both match, use ${suggest({ 2: '*', 4: items.join(',') })}.`);
  } else if (isEndOfMonth(dayOfMonth) && dayOfWeek.relativeDays.length === 0) {
    const items = dayOfWeek.values.map((value) => `${value}L`);
    sentences.push(`For the last such weekday of each month, use ${suggest({ 2: '*', 4: items.join(',') })}.`);
  } else if (sentences.length === 1) {
    sentences.push('Jenkins and Spring need both to match.');
  }
  return sentences.join(' ');
}

/** If the days are whole weeks of the month, such as 1-7 and 15-21, the numbers of those weeks. */
function wholeWeeks({ values, relativeDays }: Field): number[] | undefined {
  const weekOfMonth = (day: number): number => Math.ceil(day / 7);
  const weeks = [...new Set(values.map(weekOfMonth))];
  const allTheirDays = range(31).filter((index) => weeks.includes(weekOfMonth(index + 1)));
  return relativeDays.length === 0 && allTheirDays.length === values.length ? weeks : undefined;
}

function isEndOfMonth({ values, relativeDays }: Field): boolean {
  if (relativeDays.some((day) => day !== 'L')) return false;
  return values.length === 0 || (values.length >= 7 && values.every((day) => day >= 22));
}

/**
 * Warns of numbered weekdays beside a `?`. The entry probably comes from Quartz or EventBridge, where the same numbers
 * mean one day earlier.
 */
function quartzNumbering(fields: FieldTexts, { dayOfWeek }: Pattern, suggest: Suggest): string | undefined {
  const [, , day, , weekday] = fields;
  if (day !== '?' || !/(^|,)\d/.test(weekday) || /(^|[,-])0/.test(weekday)) return undefined;
  const translated = quartzWeekdays(weekday);
  if (!isValidField(translated, DAYS_OF_WEEK)) return undefined;
  const days = [...new Set([...dayOfWeek.values, ...dayOfWeek.relativeDays.map((day) => Number(day[0]))])];
  const names = writeValues(
    days.sort((a, b) => a - b),
    weekdayName,
  );
  return (
    `Sunday is 0 here, so ${quoteEscaped(weekday)} names ${names}. In Quartz and EventBridge, which also use ?, it is 1: ` +
    `for an entry from there, use ${suggest({ 2: '*', 4: translated })}.`
  );
}
