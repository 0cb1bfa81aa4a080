/** Checks of a schedule's times. An error names the invalid field, so that a form can show it beside that field. */
import { toIso } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { findZone } from '../../formats/cron/zone.ts';
import { checkSpacing } from '../../formats/times/min-interval.ts';
import { recurrenceField, type Recurrence } from '../../formats/times/recurrence.ts';
import { scheduleRecurrence, type Times } from './timetable.ts';

export function readRecurrence(times: Times): Recurrence {
  if (times.timezone) inField('timezone', () => findZone(times.timezone));
  return inField(recurrenceField(times), () => scheduleRecurrence(times));
}

/** Throws if the times are invalid, or come more often than `minInterval` allows. */
export function checkEntry(times: Times, minInterval: number): void {
  const recurrence = readRecurrence(times);
  inField(recurrenceField(times), () => checkSpacing(recurrence, minInterval));
}

/** Throws if the time of a single run has passed, since that schedule would never fire. */
export function checkNotPast(times: Times, now: number): void {
  const problem = pastTimeError(readRecurrence(times), now);
  if (problem) throw new InvalidInput(`at: ${problem}`);
}

export function pastTimeError(recurrence: Recurrence, now: number): string | undefined {
  if (recurrence.kind !== 'at' || recurrence.time > now) return undefined;
  return (
    `${toIso(recurrence.time)} has passed: it is now ${toIso(now)}. ` +
    `A time without an offset is read in the schedule's zone, which is ${recurrence.timezone}.`
  );
}

/** Prefixes the message of an `InvalidInput` with the field's name. */
function inField<T>(field: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InvalidInput ? new InvalidInput(`${field}: ${error.message}`, { cause: error }) : error;
  }
}
