/**
 * The ways to say when a schedule fires: one cron entry, several, an interval or a single time. Code that needs slots
 * asks a `Recurrence`, and does not look at which of them it is.
 */
import { InvalidInput } from '../../base/errors.ts';
import { parseCron, type Cron } from '../cron/cron.ts';
import { timesOf } from '../schedule-summary.ts';
import { parseAt, type Once } from './at.ts';
import { parseEntries, type Entries } from './entries.ts';
import { parseEvery, type Every, type Start } from './every.ts';

export type Recurrence = Cron | Entries | Every | Once;

/** `entry` counts only if there is none of `entries`, `every` and `at`. */
export interface RecurrenceFields extends Start {
  entry: string;
  entries?: string[];
  every?: string;
  at?: string;
  /** Empty if unset. */
  timezone?: string;
}

/** Throws `InvalidInput`, saying what is wrong. `seed` is the schedule's id, which decides what `H` stands for. */
export function parseRecurrence(fields: RecurrenceFields, seed = 0): Recurrence {
  const { entry, entries, every, at, timezone } = fields;
  if (every) return parseEvery(every, timezone, fields);
  if (at) return parseAt(at, timezone);
  return entries ? parseEntries(entries, { timezone, seed }) : parseCron(entry, { timezone, seed });
}

/** The field that holds the recurrence, for an error message. */
export function recurrenceField({ entries, every, at }: RecurrenceFields): 'entry' | 'entries' | 'every' | 'at' {
  if (every) return 'every';
  if (at) return 'at';
  return entries ? 'entries' : 'entry';
}

/** Returns the same text for different spellings of one recurrence. The start of an interval is not part of it. */
export function recurrenceKey(fields: RecurrenceFields): string {
  try {
    return keyOf(parseRecurrence(fields));
  } catch (error) {
    if (error instanceof InvalidInput) return `${fields.timezone} ${timesOf(fields).join('; ')}`;
    throw error;
  }
}

function keyOf(recurrence: Recurrence): string {
  switch (recurrence.kind) {
    case 'entry':
      return `${recurrence.timezone} ${recurrence.entry}`;
    case 'entries':
      return [...new Set(recurrence.crons.map(keyOf))].sort().join('; ');
    case 'every':
      return `${recurrence.timezone} every ${recurrence.period} ${recurrence.timeOfDay ?? ''}`;
    case 'at':
      return `at ${recurrence.time}`;
  }
}
