/** Compares each kind of recurrence with a plain search, which goes day by day and reads the clock through Intl. */
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { spacingError } from '../../../lib/formats/times/min-interval.ts';
import { parseRecurrence } from '../../../lib/formats/times/recurrence.ts';
import { entries } from '../cron/oracle.ts';

const seed = 20270328;
const START = Date.UTC(2027, 0);
const YEAR = range(365).map((day) => START + day * DAY);
/** Each zone, with the days on which its clocks change. */
const CHANGES = {
  'Europe/Berlin': ['2027-03-28', '2027-10-31'],
  'America/New_York': ['2027-03-14', '2027-11-07'],
  'America/Santiago': ['2027-04-03', '2027-09-05'],
  'Australia/Lord_Howe': ['2027-04-04', '2027-10-03'],
  'Pacific/Apia': ['2011-12-30'],
};
const ZONES = Object.keys(CHANGES);

const formats = new Map(
  [...ZONES, 'UTC'].map((timeZone) => [
    timeZone,
    new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'short' }),
  ]),
);
const clockAt = (zone, time) => Date.parse(`${formats.get(zone).format(time).replace(' ', 'T')}Z`);

/** Watches the clock until it shows a time or has passed it. */
function watch(zone, wall) {
  const ahead = Math.max(...[-2, 2].map((days) => clockAt(zone, wall + days * DAY) - wall - days * DAY));
  let time = wall - ahead;
  while (clockAt(zone, time) < wall) time += MINUTE;
  return time;
}

const ascending = (times) => [...new Set(times)].sort((a, b) => a - b);
const isoDay = (wall) => new Date(wall).toISOString().slice(0, 10);
const isoClock = (wall) => new Date(wall).toISOString().slice(11, 16);
/** Clocks change around midnight and in the small hours. */
const timeOfDay = fc
  .tuple(fc.constantFrom(0, 1, 2, 2, 3, 12, 23), fc.constantFrom(0, 15, 30, 59))
  .map(([hour, minute]) => hour * HOUR + minute * MINUTE);

/** Asks from each slot, from just before it, and from times in between. */
function expectSlots(recurrence, slots, from) {
  const wrong = slots.flatMap((slot, index) => {
    const previous = slots[index - 1] ?? from;
    const between = [previous + 20 * MINUTE, previous + HOUR, (previous + slot) / 2].filter((time) => time < slot);
    const isRight =
      [previous, ...between, slot - 1].every((time) => recurrence.next(time) === slot) &&
      recurrence.names(slot) &&
      !between.some((time) => recurrence.names(time));
    return isRight ? [] : [new Date(slot)];
  });
  expect(wrong).toEqual([]);
}

describe.each(ZONES)('in %s', (timezone) => {
  const change = fc.constantFrom(...CHANGES[timezone].map((day) => Date.parse(day)));

  it('counts whole days on the clock, through a clock change', () => {
    const starts = fc.constantFrom('firstDay', 'startsAt');
    const property = fc.property(
      change,
      fc.integer({ min: 1, max: 21 }),
      fc.nat(3),
      timeOfDay,
      starts,
      (changeDay, days, periods, time, start) => {
        // The day of the change is one of the schedule's days.
        const firstDay = changeDay - (periods + (start === 'startsAt' ? 1 : 0)) * days * DAY;
        const fields =
          start === 'firstDay'
            ? { every: `${days}d at ${isoClock(time)}`, firstDay: isoDay(firstDay) }
            : { every: `${days}d`, startsAt: watch(timezone, firstDay + time) };
        const slots = range(120)
          .filter((day) => day % days === 0)
          .map((day) => watch(timezone, firstDay + day * DAY + time));
        expectSlots(parseRecurrence({ entry: '', timezone, ...fields }), ascending(slots), 0);
      },
    );
    fc.assert(property, { seed, numRuns: 40 });
  });

  it('counts any other interval in elapsed time', () => {
    const minutes = fc.integer({ min: 1, max: 3000 }).filter((count) => count % 1440 !== 0);
    const property = fc.property(change, minutes, (changeDay, count) => {
      const first = watch(timezone, changeDay - DAY);
      const fields = { entry: '', timezone, every: `${count}m`, firstDay: isoDay(changeDay - DAY) };
      expectSlots(
        parseRecurrence(fields),
        range(200).map((index) => first + index * count * MINUTE),
        0,
      );
    });
    fc.assert(property, { seed, numRuns: 20 });
  });

  it('fires a single time once, even if the clock skips or repeats it', () => {
    const property = fc.property(change, timeOfDay, (day, time) => {
      const recurrence = parseRecurrence({ entry: '', timezone, at: `${isoDay(day)}T${isoClock(time)}` });
      const slot = watch(timezone, day + time);
      expectSlots(recurrence, [slot], 0);
      expect(recurrence.next(slot)).toBeUndefined();
    });
    fc.assert(property, { seed, numRuns: 20 });
  });
});

/** An entry with random days, `L` and `W` among them, and one time of day. */
const daily = (zones) =>
  fc.tuple(entries(1), timeOfDay, fc.constantFrom(...zones)).map(([{ text, onDay }, time, zone]) => ({
    text: `TZ=${zone} ${text.replace(/^\S+ \S+/, `${(time % HOUR) / MINUTE} ${Math.floor(time / HOUR)}`)}`,
    onDay,
    time,
    zone,
  }));
const several = (zones) => fc.array(daily(zones), { minLength: 2, maxLength: 4 });
const parse = (list) => parseRecurrence({ entry: '', entries: list.map(({ text }) => text) });

it('fires several entries at the union of their slots, each in its own zone', () => {
  const [from, until] = [START + 3 * DAY, START + 360 * DAY];
  const property = fc.property(several(ZONES), (list) => {
    const slots = list.flatMap(({ onDay, time, zone }) => YEAR.filter(onDay).map((day) => watch(zone, day + time)));
    expectSlots(
      parse(list),
      ascending(slots).filter((slot) => slot > from && slot < until),
      from,
    );
  });
  fc.assert(property, { seed, numRuns: 40 });
});

it('allows a union exactly the smallest gap that a search of 29 years finds', () => {
  const calendar = range(29 * 366).map((day) => Date.UTC(2060, 0, 1 + day));
  const property = fc.property(several(['Europe/Berlin']), (list) => {
    const walls = ascending(list.flatMap(({ onDay, time }) => calendar.filter(onDay).map((day) => day + time)));
    const gap = walls.slice(1).reduce((least, wall, index) => Math.min(least, wall - walls[index]), Infinity);
    expect(spacingError(parse(list), gap)).toBeUndefined();
    expect(spacingError(parse(list), gap + 1)).toContain('minimum interval');
  });
  fc.assert(property, { seed, numRuns: 40 });
});
