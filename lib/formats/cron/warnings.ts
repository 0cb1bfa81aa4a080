/** Ways in which a valid entry or zone probably does not do what its author meant. */
import { range } from '../../base/collections.ts';
import { isValidField, UNITS, valueCount, type Field, type Unit } from './field.ts';
import { quartzWeekdays } from './long-form.ts';
import type { Pattern } from './pattern.ts';
import { quote } from './quote.ts';
import { suggestEntry, weekdayName, writeValues, type FieldTexts } from './spelling.ts';
import { findZone } from './zone.ts';

const [, , DAYS, MONTHS, DAYS_OF_WEEK] = UNITS;

/** IANA keeps these abbreviations as zones with one offset all year, unlike the regions that they are used in. */
const WINTER_ONLY = new Map([
  ['EST', 'America/New_York'],
  ['MST', 'America/Denver'],
]);

/** Writes the entry with some of its fields replaced, as a suggestion. */
type Suggest = (changes: Partial<Record<0 | 1 | 2 | 4, string>>) => string;

export function entryWarnings(fields: FieldTexts, pattern: Pattern, prefix: string | undefined): string[] {
  const suggest: Suggest = (changes) => suggestEntry(Object.assign([...fields], changes).join(' '), prefix);
  const warnings = [
    ...UNITS.flatMap(({ key }) => pattern[key].warnings),
    ...unevenSteps(fields, pattern),
    leftOverWildcard(fields, pattern, suggest),
    bothDayFields(fields, pattern, suggest),
    quartzNumbering(fields, pattern, suggest),
  ];
  return warnings.filter((warning) => warning !== undefined);
}

/** Both names are as typed, since a zone's own name no longer shows an abbreviation. */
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

/** A step that leaves a gap of at most half its size where the field starts again. */
function* unevenSteps(fields: FieldTexts, pattern: Pattern): Generator<string> {
  for (const [index, unit] of UNITS.entries()) {
    const text = fields[index] ?? '';
    const step = Number(/^[*01]\/(\d+)$/.exec(text)?.[1]);
    const { values } = pattern[unit.key];
    const [first = 0, last = 0] = [values[0], values.at(-1)];
    const gap = first + valueCount(unit) - last;
    // With both day fields restricted, the gaps between the days of one say nothing.
    const isMixed = unit.key.startsWith('day') && pattern.dayOfMonth.restricted && pattern.dayOfWeek.restricted;
    if (step > 2 && values.length > 1 && gap * 2 <= step && !isMixed) {
      yield (
        `The step in ${quote(text)} starts again with the ${unit.label} field: it names ${values.join(', ')}, ` +
        `so one gap is shorter than ${step}.`
      );
    }
  }
}

/** A `*` that was left in a finer field than the one that says when, as in `* 10 * * *` for "at ten". */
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

function isWildcard(text: string): boolean {
  return text === '*' || text === '?';
}

/** A span such as MON-FRI says when the entry applies, so a `*` beside it is meant. A step or a lone value says how often. */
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
    `Either day field may match, so the entry fires on the days ${quote(day)} of the month and also on every ${quote(weekday)} of the week.`,
  ];
  if (day.startsWith('*') || weekday.startsWith('*')) {
    sentences.push('Vixie cron differs: it needs both to match when one of them starts with *.');
  }
  const places = placesInMonth(dayOfMonth);
  if (places && dayOfWeek.placed.length === 0) {
    const placed = dayOfWeek.values.flatMap((value) => places.map((place) => `${weekdayName(value)}#${place}`));
    sentences.push(`To fire only when both match, use ${suggest({ 2: '*', 4: placed.join(',') })}.`);
  } else if (isEndOfMonth(dayOfMonth) && dayOfWeek.placed.length === 0) {
    const placed = dayOfWeek.values.map((value) => `${value}L`);
    sentences.push(`For the last such weekday of each month, use ${suggest({ 2: '*', 4: placed.join(',') })}.`);
  } else if (sentences.length === 1) {
    sentences.push('Jenkins and Spring need both to match.');
  }
  return sentences.join(' ');
}

/** If the days are whole weeks of the month, such as 1-7 and 15-21, the numbers of those weeks. */
function placesInMonth({ values, placed }: Field): number[] | undefined {
  const weekOfMonth = (day: number): number => Math.ceil(day / 7);
  const weeks = [...new Set(values.map(weekOfMonth))];
  const allTheirDays = range(31).filter((index) => weeks.includes(weekOfMonth(index + 1)));
  return placed.length === 0 && allTheirDays.length === values.length ? weeks : undefined;
}

function isEndOfMonth({ values }: Field): boolean {
  return values.length === 0 || (values.length >= 7 && values.every((day) => day >= 22));
}

/** Only Quartz, EventBridge and Spring have `?`, and the first two would fire a day earlier. */
function quartzNumbering(fields: FieldTexts, { dayOfWeek }: Pattern, suggest: Suggest): string | undefined {
  const [, , day, , weekday] = fields;
  if (day !== '?' || !/(^|,)\d/.test(weekday) || /(^|[,-])0/.test(weekday)) return undefined;
  const translated = quartzWeekdays(weekday);
  if (!isValidField(translated, DAYS_OF_WEEK)) return undefined;
  const days = [...new Set([...dayOfWeek.values, ...dayOfWeek.placed.map((placed) => Number(placed[0]))])];
  const names = writeValues(
    days.sort((a, b) => a - b),
    weekdayName,
  );
  return (
    `Sunday is 0 here, so ${quote(weekday)} names ${names}. In Quartz and EventBridge, which also use ?, it is 1: ` +
    `for an entry from there, use ${suggest({ 2: '*', 4: translated })}.`
  );
}
