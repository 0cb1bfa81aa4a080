import { DAY, HOUR, MINUTE } from '../../base/clock.ts';
import { describeCron } from '../cron/describe.ts';
import { findZone } from '../cron/zone.ts';
import { WEEK, type Every } from './every.ts';
import type { Recurrence } from './recurrence.ts';

/** Describes a recurrence in English, with `H` resolved and the zone named. */
export function describeRecurrence(recurrence: Recurrence): string {
  const { timezone } = recurrence;
  switch (recurrence.kind) {
    case 'entry':
      return describeCron(recurrence);
    case 'entries':
      return [...new Set(recurrence.crons.map(describeCron))]
        .map((text, index) => (index === 0 ? text : text.charAt(0).toLowerCase() + text.slice(1)))
        .join('; and ');
    case 'every':
      return `${describeEvery(recurrence)} (${timezone})`;
    case 'at': {
      const wall = findZone(timezone).wallClock(recurrence.time);
      return `Once, at ${writeClock(wall)} on ${writeDate(wall)} (${timezone})`;
    }
  }
}

function describeEvery({ period, timeOfDay, firstWall }: Every): string {
  const every = `Every ${writePeriod(period)}`;
  if (firstWall === undefined) {
    return `${every}${timeOfDay === undefined ? '' : ` at ${writeClock(timeOfDay)}`}, from when it is first saved`;
  }
  if (period % DAY === 0) return `${every} at ${writeClock(firstWall)}, from ${writeDate(firstWall)}`;
  return `${every}, from ${writeClock(firstWall)} on ${writeDate(firstWall)}`;
}

/** Uses the largest unit that divides the period. */
function writePeriod(period: number): string {
  const units = { week: WEEK, day: DAY, hour: HOUR };
  const [unit, size] = Object.entries(units).find(([, size]) => period % size === 0) ?? ['minute', MINUTE];
  return period === size ? unit : `${period / size} ${unit}s`;
}

function writeClock(wall: number): string {
  return new Date(wall).toISOString().slice(11, wall % MINUTE === 0 ? 16 : 19);
}

/** As in `Mon 4 Jan 2027`. */
function writeDate(wall: number): string {
  return new Date(wall).toUTCString().slice(0, 16).replace(/, 0?/, ' ');
}
