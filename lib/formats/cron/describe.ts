import cronstrue from 'cronstrue';
import type { Cron } from './cron.ts';
import { UNITS, valueCount, type Field, type Unit } from './field.ts';
import type { Pattern } from './pattern.ts';
import { writeValues } from './spelling.ts';

const MAX_LISTED_TIMES = 8;

/** The entry in English, with `H` resolved and the zone named. */
export function describeCron({ pattern, timezone }: Cron): string {
  const [minute, hour, date, month, weekday] = UNITS.map((unit) => spell(pattern[unit.key], unit));
  const say = (...fields: (string | undefined)[]): string =>
    cronstrue.toString(fields.join(' '), { use24HourTimeFormat: true });

  // cronstrue joins the day fields with "and" though either may match, so each kind of day is said apart.
  const { dayOfMonth, dayOfWeek } = pattern;
  const dates = dayOfMonth.restricted ? [date, ...dayOfMonth.placed] : [];
  const weekdays = dayOfWeek.restricted ? [weekday, ...dayOfWeek.placed] : [];
  const clause = (...days: (string | undefined)[]): string => say('0 0', ...days).replace(/^At 00:00(, )?/, '');
  const days = [
    ...dates.filter(Boolean).map((item) => clause(item, '*', '*')),
    ...weekdays.filter(Boolean).map((item) => clause('*', '*', item)),
  ];
  const onDays = days.includes('') ? '' : (days.length > 1 ? days.map(asAlternative) : days).join(' or ');
  const parts = [listTimes(pattern) ?? say(minute, hour, '* * *'), onDays, clause('*', month, '*')];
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

/** Written from the values, not the text: a step of 45 or 90 minutes does not mean "every 45" or "every 90". */
function spell({ values }: Field, unit: Unit): string {
  const cycle = valueCount(unit);
  if (values.length === cycle) return '*';
  const step = cycle / values.length;
  const isClock = unit.key === 'minute' || unit.key === 'hour';
  if (isClock && values.length > 1 && values.every((value, index) => value === index * step)) return `*/${step}`;
  return writeValues(values);
}
