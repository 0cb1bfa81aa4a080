import { readFileSync } from 'node:fs';

export const sample = (name) => readFileSync(new URL(`${name}.ics`, import.meta.url), 'utf8');

/** A calendar with one event for each argument, whose lines are separated by spaces. */
export const ics = (...events) =>
  [
    'BEGIN:VCALENDAR',
    ...events.flatMap((event) => ['BEGIN:VEVENT', ...event.split(/ (?=[A-Z-]{3,}[:;])/), 'END:VEVENT']),
    'END:VCALENDAR',
  ].join('\r\n');
