import { InvalidArgumentError } from 'commander';
import { readIsoTime } from '../../base/iso-time.ts';

/** A time without an offset is in UTC. */
export function parseIsoTime(text: string): number {
  const time = readIsoTime(text);
  if (time) return time.wall - (time.offset ?? 0);
  throw new InvalidArgumentError(
    'Expected a real date or time in ISO 8601, such as 2027-03-14 or 2027-03-14T07:00:00Z.',
  );
}

/** Returns a date as `YYYY-MM-DD`. */
export function parseDay(text: string): string {
  if (readIsoTime(text)?.hasClock === false) return text.trim();
  throw new InvalidArgumentError('Expected a real date as YYYY-MM-DD, such as 2027-01-05.');
}
