/** `at`: the time of a single run. */
import { SECOND } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { readIsoTime } from '../../base/iso-time.ts';
import { quoteEscaped } from '../cron/quote.ts';
import { END_OF_TIME, type SlotSource } from '../cron/slot-source.ts';
import { cleanPasted } from '../cron/spelling.ts';
import { zoneWarnings } from '../cron/warnings.ts';
import { findZone } from '../cron/zone.ts';

export interface Once extends SlotSource {
  readonly kind: 'at';
  readonly time: number;
}

/** A time without an offset is on the zone's clock, with cron's rules for an hour that is skipped or repeated. */
export function parseAt(text: string, timezone = ''): Once {
  const zoneName = timezone.trim() || 'UTC';
  const zone = findZone(zoneName);
  const { wall, offset } = readTime(cleanPasted(text));
  const time = offset === undefined ? zone.whenClockReaches(wall) : wall - offset;
  if (time < 0 || time >= END_OF_TIME) throw new InvalidInput('The time must lie in the years 1970 to 9999.');
  return {
    kind: 'at',
    time,
    timezone: zone.name,
    next: (after) => (after < time ? time : undefined),
    names: (slot) => slot === time,
    get warnings() {
      if (offset !== undefined) return [];
      const skipped = `The clocks of ${zone.name} skip ${quoteEscaped(text)}, so it fires at the moment when they jump.`;
      return [...(zone.wallClock(time) === wall ? [] : [skipped]), ...zoneWarnings(zoneName, undefined)];
    },
  };
}

function readTime(text: string): { wall: number; offset: number | undefined } {
  const time = readIsoTime(text);
  // The API names a slot by its second.
  if (time?.hasClock) return { wall: Math.floor(time.wall / SECOND) * SECOND, offset: time.offset };
  if (time) throw new InvalidInput(`${quoteEscaped(text)} has no time of day. Write it as in ${text}T09:00.`);
  if (/^\d\d?:\d\d$/.test(text)) {
    throw new InvalidInput(
      `${quoteEscaped(text)} has no date. For a single run, write it as in 2027-03-01T09:00. ` +
        `To repeat, use a cron entry, or every with a value such as "14d at ${text}".`,
    );
  }
  throw new InvalidInput(
    `${quoteEscaped(text)} is not a real date and time. Write it as in 2027-03-01T09:00, or with an offset, ` +
      'as in 2027-03-01T09:00+01:00.',
  );
}
