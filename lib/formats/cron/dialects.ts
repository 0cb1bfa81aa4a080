/**
 * Translates other schedulers' syntax to a cron entry: descriptors, rates, and fields for seconds and years. The result
 * is only suggested in an error message, never used as a schedule.
 */
import { DAY, HOUR, MINUTE, SECOND } from '../../base/clock.ts';
import { formatDuration, parseDuration } from '../../base/duration.ts';
import { areValidFields } from './field.ts';
import { translateLongForm } from './long-form.ts';
import { quoteEscaped } from './quote.ts';
import { DESCRIPTORS, normalizeFields, unquote } from './spelling.ts';
import type { Translation } from './translation.ts';

const FOREIGN_DESCRIPTORS = new Map([
  ['@always', '* * * * *'],
  ['@minutely', '* * * * *'],
  ['@every_minute', '* * * * *'],
  ['@nightly', '0 0 * * *'],
  ['@weekdays', '0 0 * * 1-5'],
  ['@weekends', '0 0 * * 0,6'],
  ['@quarterly', '0 0 1 1,4,7,10 *'],
]);

const WEEK = 7 * DAY;
const PERIOD_UNITS = new Map([
  ['sec', SECOND],
  ['second', SECOND],
  ['min', MINUTE],
  ['minute', MINUTE],
  ['hr', HOUR],
  ['hour', HOUR],
  ['day', DAY],
  ['w', WEEK],
  ['week', WEEK],
]);

/** `text` must not include a time zone. Returns undefined if its syntax is not recognised. */
export function translate(text: string): Translation | undefined {
  const lower = text.toLowerCase();
  const [, form, argument = ''] = /^(cron|rate|at) ?\((.*)\)$/.exec(lower) ?? [];
  if (form === 'cron') return translateWrapped(unquote(argument));
  if (form === 'rate') return translatePeriod('rate() is not supported.', readPeriod(argument));
  if (form === 'at') return translateInstant(argument);

  const refusal = text.startsWith('@')
    ? `The descriptor ${quoteEscaped(text)} is not supported.`
    : `${quoteEscaped(text)} is not a cron entry.`;
  const period = /^@?every (.+)$/.exec(lower)?.[1] ?? /^@(\d+minutes)$/.exec(lower)?.[1];
  if (period) {
    const duration = readPeriod(period);
    return text.startsWith('@') || duration ? translatePeriod(refusal, duration) : undefined;
  }
  if (DESCRIPTORS.has(lower)) return exactTranslation('', lower);
  if (DESCRIPTORS.has(`@${lower}`)) return exactTranslation(refusal, `@${lower}`);
  const foreign = FOREIGN_DESCRIPTORS.get(lower) ?? FOREIGN_DESCRIPTORS.get(`@${lower}`);
  if (foreign) return exactTranslation(refusal, foreign);

  const fields = normalizeFields(text);
  return areValidFields(fields)
    ? exactTranslation('', fields.join(' '))
    : translateLongForm(fields, { wrapped: false });
}

function exactTranslation(refusal: string, entry: string): Translation {
  return { refusal, entry, losses: [], notes: [] };
}

/** EventBridge wraps six fields in cron(), and Jenkins five or a descriptor. */
function translateWrapped(argument: string): Translation | undefined {
  const refusal = 'cron() is not supported.';
  if (DESCRIPTORS.has(argument)) return exactTranslation(refusal, argument);
  const fields = normalizeFields(argument);
  const translation = translateLongForm(fields, { wrapped: true });
  return translation && { ...translation, refusal: `${refusal} ${translation.refusal}`.trim() };
}

/** Translates EventBridge's one-off form, `at(2030-01-31T09:00:00)`. */
function translateInstant(argument: string): Translation | undefined {
  const [, year, month, day, hour, minute, second = '00'] =
    /^(\d{4})-(\d\d)-(\d\d)t(\d\d):(\d\d)(?::(\d\d))?$/.exec(argument.trim()) ?? [];
  const fields = normalizeFields(`${second} ${minute} ${hour} ${day} ${month} ? ${year}`);
  const translation = translateLongForm(fields, { wrapped: true });
  const note = `For a single run, give the schedule at: ${year}-${month}-${day}T${hour}:${minute}:${second} in place of an entry.`;
  return translation && { ...translation, refusal: 'at() is not supported.', notes: [note] };
}

/** Reads `5 minutes`, `hour` or `1h30m` as milliseconds. */
function readPeriod(text: string): number | undefined {
  const [, amount = '1', word = ''] = /^(\d{1,9})? ?([a-z]+?)s?$/.exec(text.trim()) ?? [];
  const unit = PERIOD_UNITS.get(word);
  return unit ? Number(amount) * unit : parseDuration(text);
}

function translatePeriod(refusal: string, period: number | undefined): Translation {
  const entry = period ? entryForPeriod(period) : undefined;
  const note = entry
    ? 'It keeps the period, but counts from midnight and not from when the schedule is made.'
    : 'An entry keeps a fixed period only if it is a week, or its step divides the hour or the day, as 15 minutes do.';
  const notes = [note];
  if (period && period % MINUTE === 0) {
    notes.push(`To count from the schedule's start, give it every: ${formatDuration(period)} in place of an entry.`);
  }
  return { refusal, entry, losses: [], notes };
}

function entryForPeriod(period: number): string | undefined {
  if (period === WEEK) return '@weekly';
  if (period === DAY) return '@daily';
  if (period === HOUR) return '@hourly';
  if (period === MINUTE) return '* * * * *';
  if (period % HOUR === 0 && DAY % period === 0) return `0 */${period / HOUR} * * *`;
  if (period % MINUTE === 0 && HOUR % period === 0) return `*/${period / MINUTE} * * * *`;
  return undefined;
}
