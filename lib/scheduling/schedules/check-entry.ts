import { InvalidInput } from '../../base/errors.ts';
import { parseCron, type Cron } from '../../formats/cron/cron.ts';
import { checkMinInterval } from '../../formats/cron/interval.ts';
import { findZone } from '../../formats/cron/zone.ts';
import type { Times } from './timetable.ts';

/** Its errors name the field at fault, so that a form can show them there. */
export function readEntry({ id, entry, timezone }: Times): Cron {
  if (timezone) inField('timezone', () => findZone(timezone));
  return inField('entry', () => parseCron(entry, { timezone, seed: id }));
}

export function checkEntry(times: Times, minInterval: number): void {
  const cron = readEntry(times);
  inField('entry', () => checkMinInterval(cron, minInterval));
}

function inField<T>(field: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw error instanceof InvalidInput ? new InvalidInput(`${field}: ${error.message}`, { cause: error }) : error;
  }
}
