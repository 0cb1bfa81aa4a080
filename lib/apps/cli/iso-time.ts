import { InvalidArgumentError } from 'commander';

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)? ?(?:Z|([+-]\d\d):?(\d\d)?)?)?$/i;

/** Unlike `Date.parse`, this reads a time without an offset as UTC, and refuses 30 February. */
export function parseIsoTime(text: string): number {
  const [, date, clock = '00:00', seconds = ':00', fraction = '', offsetHours = '+00', offsetMinutes = '00'] =
    ISO_TIME.exec(text.trim()) ?? [];
  const written = `${date}T${clock}${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  const time = Date.parse(`${written}${offsetHours}:${offsetMinutes}`);
  if (date && !Number.isNaN(time) && new Date(date).toISOString().startsWith(date)) return time;
  throw new InvalidArgumentError(
    'Expected a real date or time in ISO 8601, such as 2027-03-14 or 2027-03-14T07:00:00Z.',
  );
}
