import cronstrue from 'cronstrue';
import type { Cron } from './cron.ts';
import { UNITS, valueCount, type Field, type Unit } from './field.ts';
import type { Pattern } from './pattern.ts';
import { describeRelativeDate } from './relative-date.ts';
import { writeValues } from './spelling.ts';

const MAX_LISTED_TIMES = 8;

/** Describes the entry in English, with `H` resolved and the zone named. */
export function describeCron({ pattern, timezone }: Cron): string {
  const [minute, hour, date, month, weekday] = UNITS.map((unit) => writeField(pattern[unit.key], unit));
  const describe = (...fields: (string | undefined)[]): string =>
    cronstrue.toString(fields.join(' '), { use24HourTimeFormat: true });

  // cronstrue joins the day fields with "and" although either may match, so each kind of day is described separately.
  const { dayOfMonth, dayOfWeek } = pattern;
  const dates = dayOfMonth.restricted ? [date] : [];
  const weekdays = dayOfWeek.restricted ? [weekday, ...dayOfWeek.relativeDays] : [];
  const clause = (...days: (string | undefined)[]): string => describe('0 0', ...days).replace(/^At 00:00(, )?/, '');
  const days = [
    ...dates.filter(Boolean).map((item) => clause(item, '*', '*')),
    ...(dayOfMonth.restricted ? pattern.relativeDates.map(describeRelativeDate) : []),
    ...weekdays.filter(Boolean).map((item) => clause('*', '*', item)),
  ];
  const alternatives = days.length > 1 ? days.map(asAlternative) : days;
  // An empty clause means every day, which makes the other clauses redundant.
  const onDays = days.includes('') ? '' : alternatives.join(' or ');
  const parts = [listTimes(pattern) ?? describe(minute, hour, '* * *'), onDays, clause('*', month, '*')];
  return `${parts.filter(Boolean).join(', ')} (${timezone})`;
}

/** A handful of times read best as a list: cronstrue calls 09:00 and 09:30 "every 30 minutes". */
function listTimes({ hour, minute }: Pattern): string | undefined {
  if (hour.values.length * minute.values.length > MAX_LISTED_TIMES) return undefined;
  const pad = (value: number): string => String(value).padStart(2, '0');
  const times = hour.values.flatMap((hours) => minute.values.map((minutes) => `${pad(hours)}:${pad(minutes)}`));
  return `At ${new Intl.ListFormat('en-US').format(times)}`;
}

function asAlternative(clause: string): string {
  return clause.replace(/^only /, '');
}

/**
 * Writes a field for cronstrue from its values, not from the entry's text, because cronstrue would describe a step of
 * 45 or 90 minutes as "every 45" or "every 90", which it is not.
 */
function writeField({ values }: Field, unit: Unit): string {
  const cycle = valueCount(unit);
  if (values.length === cycle) return '*';
  const step = cycle / values.length;
  const isClock = unit.key === 'minute' || unit.key === 'hour';
  if (isClock && values.length > 1 && values.every((value, index) => value === index * step)) return `*/${step}`;
  return writeValues(values);
}
