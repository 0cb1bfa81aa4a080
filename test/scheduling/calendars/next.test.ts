/** Holds the next slot that is not excepted against a plain search, one day after another. */
import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { createExceptions } from '../../../lib/scheduling/schedules/exceptions.ts';
import { createTimetable } from '../../../lib/scheduling/schedules/timetable.ts';
import { Dice } from '../../system/simulation/dice.ts';

/** Among them are zones whose clocks skip or repeat midnight, and those furthest from UTC. */
const ZONES = [
  'UTC',
  'Europe/Berlin',
  'America/Santiago',
  'America/Havana',
  'Africa/Cairo',
  'Australia/Lord_Howe',
  'Pacific/Kiritimati',
  'Pacific/Pago_Pago',
];
const RECURRENCES = [
  ...['0 0 * * *', '30 23 * * *', '0 */6 * * *', '0 0 * * SUN', '30 23 * * SAT', '0 2 LW * *', '0 12 1,15 * FRI'].map(
    (entry) => ({ entry }),
  ),
  { entries: ['0 0 * * MON', '0 6 * * MON', '59 23 L * *'] },
  ...['3d at 00:30', '2w', '36h', '11h'].map((every) => ({ every, firstDay: '2027-01-01' })),
];
const START = Date.UTC(2027, 0);
const iso = (time) => new Date(time).toISOString().slice(0, 10);

function randomCase(dice) {
  const timezone = dice.pick(ZONES);
  const after = START + dice.between(0, 365 * 24 * 60) * MINUTE;
  const span = dice.pick([10, 60, 200]);
  const near = () => after + dice.between(-2, span) * DAY;
  const days = () => {
    const from = near();
    return { from: iso(from), to: iso(from + dice.pick([0, 0, 0, 1, 9]) * DAY) };
  };
  const timed = () => {
    const from = Math.floor(near() / HOUR) * HOUR + dice.between(0, 23) * HOUR;
    return { from: new Date(from).toISOString(), to: new Date(from + dice.pick([0, 1, 30]) * HOUR).toISOString() };
  };
  const own = range(dice.between(0, span)).map(days);
  const events = range(dice.between(0, span / 2)).map(() => ({ ...dice.pick([days, timed])(), reason: 'off' }));
  const except = [...own.map(({ from, to }) => (from === to ? from : `${from}..${to}`)), 'shared'];
  const lastDay = dice.chance(0.2) ? iso(near()) : undefined;
  return { times: { id: 1, entry: '', timezone, except, lastDay, ...dice.pick(RECURRENCES) }, after, own, events };
}

it('finds the same slots as the plain search, and skips exactly those between them', () => {
  const dice = new Dice('except');
  let skipped = 0;
  for (let round = 0; round < 400; round++) {
    const { times, after, own, events } = randomCase(dice);
    const { format: dateAt } = new Intl.DateTimeFormat('sv', { timeZone: times.timezone });
    const excepted = new Set();
    for (const { from, to } of [...own, ...events]) {
      const [start, end] = [Date.parse(from), Date.parse(to)];
      const [first, last] = from.includes('T') ? [dateAt(start), dateAt(Math.max(start, end - 1))] : [from, to];
      for (let day = Date.parse(first); iso(day) <= last; day += DAY) excepted.add(iso(day));
    }

    const exceptions = createExceptions(times, new Map([['shared', { events }]]));
    const timetable = createTimetable(times);
    const label = JSON.stringify({ round, ...times, except: undefined });
    for (let count = 0, time = after; count < 5 && time !== undefined; count++) {
      let slot = timetable.next(time);
      for (; slot !== undefined && excepted.has(dateAt(slot)); slot = timetable.next(slot)) {
        expect(exceptions.reasonAt(slot), label).toMatch(/^excepted by/);
        skipped += 1;
      }
      expect(exceptions.next(time), label).toBe(slot);
      if (slot !== undefined) expect(exceptions.reasonAt(slot), label).toBeUndefined();
      time = slot;
    }
  }
  expect(skipped).toBeGreaterThan(2000);
});
