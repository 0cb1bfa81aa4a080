import { InvalidInput } from '../../base/errors.ts';
import { parseCron, type Cron } from '../../formats/cron/cron.ts';
import { checkMinInterval } from '../../formats/cron/interval.ts';
import { findZone } from '../../formats/cron/zone.ts';
import type { Times } from './timetable.ts';

/** Parses a schedule's cron entry. An error names the invalid field, so that a form can show it beside that field. */
export function readEntry({ id, entry, timezone }: Times): Cron {
  if (timezone) inField('timezone', () => findZone(timezone));
  return inField('entry', () => parseCron(entry, { timezone, seed: id }));
}

/** Throws if the entry is invalid, or fires more often than `minInterval` allows. */
export function checkEntry(times: Times, minInterval: number): void {
  const cron = readEntry(times);
  inField('entry', () => checkMinInterval(cron, minInterval));
}

/** Prefixes the message of an `InvalidInput` with the field's name. */
function inField<T>(field: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InvalidInput ? new InvalidInput(`${field}: ${error.message}`, { cause: error }) : error;
  }
}
