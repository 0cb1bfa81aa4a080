/** An event as people type it and read it: its days, and then its reason. The CLI and the console share this. */
import { InvalidInput } from '../../base/errors.ts';

export interface EventFields {
  from: string;
  to: string;
  reason: string;
}

/** Splits `FROM..TO` into its ends. A single date is both. */
export function splitRange(text: string): { from: string; to: string } {
  const dots = text.indexOf('..');
  return dots < 0 ? { from: text, to: text } : { from: text.slice(0, dots).trim(), to: text.slice(dots + 2).trim() };
}

export function writeRange({ from, to }: Pick<EventFields, 'from' | 'to'>): string {
  return from === to ? from : `${from}..${to}`;
}

/** Splits a line such as `2027-12-20..2028-01-03 Year-end freeze`. The API checks the dates. */
export function splitEventLine(line: string): EventFields {
  const [, days = '', reason = ''] =
    /^([^\s=,;]*)[\s=,;]*(.*)$/s.exec(line.trim().replace(/ ?\.\. ?(?=\d)/, '..')) ?? [];
  // Taking the second date of `2027-12-20 - 2028-01-03` for a reason would leave all but the first day unexcepted.
  if (/^(?:[-–—/]|to|until)?\s*\d{4}-\d\d-\d\d/i.test(reason)) {
    throw new InvalidInput(
      `${days} is followed by another date. Write a range as 2027-12-20..2028-01-03, and give other dates one by one.`,
    );
  }
  return { ...splitRange(days.replace(/:$/, '')), reason };
}
