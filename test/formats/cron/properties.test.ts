import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DAY, MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { parseCron } from '../../../lib/formats/cron/cron.ts';
import { describeCron } from '../../../lib/formats/cron/describe.ts';
import { checkMinInterval } from '../../../lib/formats/cron/interval.ts';
import { entries, readClock, walk } from './oracle.ts';

const seed = 20270314;

it.each([
  ['America/New_York', '2027-03-14'],
  ['America/New_York', '2027-11-07'],
  ['America/Santiago', '2027-04-04'],
  ['America/Santiago', '2027-09-05'],
  ['America/Nuuk', '2027-03-28'],
  ['Australia/Lord_Howe', '2027-04-04'],
  ['Australia/Lord_Howe', '2027-10-03'],
  ['Pacific/Chatham', '2027-09-26'],
  ['Antarctica/Troll', '2027-10-31'],
  ['Pacific/Apia', '2011-12-30'],
])('agrees with a clock watcher in %s around %s, from any instant', (timezone, date) => {
  const [start, end] = [Date.parse(date) - 2 * DAY, Date.parse(date) + 2 * DAY];
  const clock = readClock(timezone, start, end);
  expect(new Set(clock.map(([time, wall]) => wall - time)).size).toBe(2);

  const property = fc.property(entries(6), fc.nat(MINUTE - 1), (entry, within) => {
    const cron = parseCron(entry.text, { timezone });
    const slots = walk(entry, clock);
    let passed = 0;
    return clock.every(([time]) => {
      const isSlot = slots[passed] === time;
      if (isSlot) passed++;
      const next = cron.next(time + within)!;
      return cron.names(time) === isSlot && (passed < slots.length ? next === slots[passed] : next >= end);
    });
  });
  fc.assert(property, { seed, numRuns: 25 });
});

it('finds the days and the smallest gap that brute force finds', () => {
  const calendar = range(29 * 366).map((day) => Date.UTC(2040, 0, 1 + day));
  const smallest = (values) => Math.min(...values.slice(1).map((value, index) => value - values[index]));

  const property = fc.property(entries(1), fc.nat(), (entry, pick) => {
    const cron = parseCron(entry.text);
    const days = calendar.filter(entry.onDay);
    const times = range(1440)
      .map((minute) => minute * MINUTE)
      .filter(entry.atTime);
    const index = pick % (days.length - 1);
    expect(cron.next(days[index] + times.at(-1))).toBe(days[index + 1] + times[0]);

    const gap = Math.min(smallest(times), smallest(days) + times[0] - times.at(-1));
    expect(() => checkMinInterval(cron, gap)).not.toThrow();
    expect(() => checkMinInterval(cron, gap + 1)).toThrow(InvalidInput);

    const daily = parseCron(entry.text.replace(/^\S+ \S+/, '0 0'));
    expect(() => checkMinInterval(daily, smallest(days))).not.toThrow();
    expect(() => checkMinInterval(daily, smallest(days) + 1)).toThrow(InvalidInput);
  });
  fc.assert(property, { seed, numRuns: 100 });
});

it('either refuses a jumble clearly, or fires it, describes it and reads it back', () => {
  const token = fc.constantFrom(...'* ? H L W # / - , 0 1 5 7 31 SUN feb H(1-5) H(5-7) */2 /3 1-7'.split(' '));
  const field = fc.oneof(fc.constant('*'), fc.string({ unit: token, minLength: 1, maxLength: 2 }));
  let accepted = 0;
  const property = fc.property(fc.tuple(field, field, field, field, field), fc.nat(), (fields, id) => {
    let cron;
    try {
      cron = parseCron(fields.join(' '), { seed: id });
    } catch (error) {
      expect(error).toBeInstanceOf(InvalidInput);
      return;
    }
    accepted++;
    expect(cron.next(0)).toBeGreaterThan(0);
    expect(parseCron(cron.entry, { seed: id }).next(0)).toBe(cron.next(0));
    expect(describeCron(cron)).not.toMatch(/undefined|NaN|null|%s/);
  });
  fc.assert(property, { seed, numRuns: 3000 });
  expect(accepted).toBeGreaterThan(100);
});
