import fc from 'fast-check';
import { DAY, MINUTE } from '../../../lib/base/clock.ts';

/** A field's text, made together with its meaning so that the oracle parses nothing. */
type Field<T> = readonly [text: string, matches: (value: T) => boolean];

export interface Entry {
  text: string;
  everyHour: boolean;
  onDay: (wall: number) => boolean;
  atTime: (wall: number) => boolean;
}

const ANY = ['*', () => true] as const;

function list<T>(item: fc.Arbitrary<Field<T>>): fc.Arbitrary<Field<T>> {
  return fc
    .array(item, { minLength: 1, maxLength: 3 })
    .map((items) => [items.map(([text]) => text).join(), (value) => items.some(([, matches]) => matches(value))]);
}

function span(min: number, max: number): fc.Arbitrary<Field<number>> {
  const value = fc.integer({ min, max });
  return fc.oneof(
    value.map((only): Field<number> => [`${only}`, (n) => n === only]),
    fc.tuple(value, value, fc.integer({ min: 1, max: 9 })).map(([a, b, step]): Field<number> => {
      const [low, high] = [Math.min(a, b), Math.max(a, b)];
      return [`${low}-${high}/${step}`, (n) => n >= low && n <= high && (n - low) % step === 0];
    }),
  );
}

const of = (field: fc.Arbitrary<Field<number>>, read: (date: Date) => number) =>
  field.map(([text, matches]): Field<Date> => [text, (date) => matches(read(date))]);
const sameMonth = (date: Date, days: number) => new Date(+date + days * DAY).getUTCMonth() === date.getUTCMonth();

const shifted = (date: Date, days: number) => new Date(+date + days * DAY);
const isWeekday = (date: Date) => date.getUTCDay() % 6 !== 0;
const isBeforeLast = (days: number) => (date: Date) => sameMonth(date, days) && !sameMonth(date, days + 1);

/** Whether this is the weekday of its month that lies nearest to the day that `isTarget` picks. */
const nearestWeekday = (isTarget: (date: Date) => boolean) => (date: Date) => {
  const around = (centre: Date) =>
    [0, -1, 1, -2, 2].filter((days) => sameMonth(centre, days)).map((days) => shifted(centre, days));
  const target = around(date).find(isTarget);
  return target !== undefined && Number(around(target).find(isWeekday)) === +date;
};

const dates = fc.oneof(
  fc.nat(27).map((days): Field<Date> => [`L-${days}`, isBeforeLast(days)]),
  fc
    .constantFrom(0, 0, 2, 27)
    .map((days): Field<Date> => [days ? `L-${days}W` : 'LW', nearestWeekday(isBeforeLast(days))]),
  fc
    .constantFrom(1, 2, 15, 28)
    .map((day): Field<Date> => [`${day}W`, nearestWeekday((date) => date.getUTCDate() === day)]),
  of(span(1, 28), (date) => date.getUTCDate()),
  fc.constant<Field<Date>>(['L', (date) => !sameMonth(date, 1)]),
);
const weekdays = fc.oneof(
  of(span(0, 6), (date) => date.getUTCDay()),
  fc.nat(6).map((day): Field<Date> => [`${day}L`, (date) => date.getUTCDay() === day && !sameMonth(date, 7)]),
  fc
    .tuple(fc.nat(6), fc.integer({ min: 1, max: 4 }))
    .map(([day, nth]): Field<Date> => [
      `${day}#${nth}`,
      (date) => date.getUTCDay() === day && sameMonth(date, 7 - 7 * nth) && !sameMonth(date, -7 * nth),
    ]),
);

/** Entries whose date fields are `*` with the given weight against 1. */
export function entries(openness: number): fc.Arbitrary<Entry> {
  const open = <T>(field: fc.Arbitrary<Field<T>>) =>
    fc.oneof({ weight: openness, arbitrary: fc.constant<Field<T>>(ANY) }, { weight: 1, arbitrary: list(field) });
  const hours = fc.oneof(fc.constant<Field<number>>(ANY), list(span(0, 3)), list(span(0, 23)), list(span(22, 23)));
  return fc.tuple(list(span(0, 59)), hours, open(dates), open(span(1, 12)), open(weekdays)).map((fields) => {
    const [[, minute], [, hour], [dateText, date], [, month], [weekdayText, weekday]] = fields;
    return {
      text: fields.map(([text]) => text).join(' '),
      everyHour: Array.from({ length: 24 }, (_, n) => n).every(hour),
      atTime: (wall) => minute((wall / MINUTE) % 60) && hour(Math.floor(wall / MINUTE / 60) % 24),
      onDay(wall) {
        const day = new Date(wall);
        const either = dateText !== '*' && weekdayText !== '*';
        return month(day.getUTCMonth() + 1) && (either ? date(day) || weekday(day) : date(day) && weekday(day));
      },
    };
  });
}

/** Every minute from `start` to `end`, with what a clock in the zone shows. */
export function readClock(timeZone: string, start: number, end: number): [time: number, wall: number][] {
  const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'short' });
  return Array.from({ length: (end - start) / MINUTE }, (_, index) => {
    const time = start + index * MINUTE;
    return [time, Date.parse(`${format.format(time).replace(' ', 'T')}Z`)];
  });
}

/** Watches the clock minute by minute, as a cron daemon would. */
export function walk(entry: Entry, clock: [number, number][]): number[] {
  const matches = (wall: number) => entry.atTime(wall) && entry.onDay(wall);
  let seen = clock[0]![1] - MINUTE;
  return clock.flatMap(([time, wall]) => {
    let due = false;
    while (seen < wall) due = matches((seen += MINUTE)) || due;
    return (entry.everyHour ? matches(wall) : due) ? [time] : [];
  });
}
