/** Holds the expansion of RRULEs against a search that asks of each day whether the rule names it. */
import { expect, it } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { readIcs } from '../../../lib/formats/calendar/ics/read.ts';
import { Dice } from '../../system/simulation/dice.ts';
import { ics } from './support.ts';

const WEEKDAYS = ['SU', 'MO', 'TU', 'WE', 'TH', 'FR', 'SA'];
const [FIRST, LAST] = [Date.UTC(2027, 0), Date.UTC(2031, 0) - DAY];
const iso = (day) => new Date(day).toISOString().slice(0, 10);

function randomRule(dice) {
  const some = (items) => [...new Set(range(dice.between(1, 3)).map(() => dice.pick(items)))];
  const FREQ = dice.pick(['DAILY', 'WEEKLY', 'MONTHLY', 'MONTHLY', 'YEARLY']);
  const rule = { FREQ, INTERVAL: dice.pick([1, 1, 2, 3]), WKST: dice.pick(['MO', 'SU']) };
  const hasMonths = FREQ === 'MONTHLY' || FREQ === 'YEARLY';
  if (FREQ === 'YEARLY' || dice.chance(0.3)) rule.BYMONTH = some([1, 2, 3, 6, 11, 12]);
  const ordinal = hasMonths ? dice.pick(['', '', '1', '4', '5', '-1']) : '';
  if (dice.chance(0.5)) rule.BYDAY = some(WEEKDAYS).map((day) => ordinal + day);
  if (FREQ !== 'WEEKLY' && dice.chance(0.4)) rule.BYMONTHDAY = some([1, 13, 28, 29, 30, 31, -1, -2]);
  if (FREQ !== 'DAILY' && dice.chance(0.25)) rule.BYSETPOS = some([1, 2, -1]);
  return rule;
}

function periodOf({ FREQ, WKST }, day) {
  const date = new Date(day);
  const week = Math.floor((day / DAY + 4 - WEEKDAYS.indexOf(WKST)) / 7);
  const year = date.getUTCFullYear();
  return { DAILY: day / DAY, WEEKLY: week, MONTHLY: year * 12 + date.getUTCMonth(), YEARLY: year }[FREQ];
}

function names(rule, start, day) {
  const { FREQ, INTERVAL, BYMONTH, BYDAY, BYMONTHDAY } = rule;
  const [date, first] = [new Date(day), new Date(start)];
  const [number, weekday] = [date.getUTCDate(), WEEKDAYS[date.getUTCDay()]];
  const fromEnd = number - new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0)).getUTCDate() - 1;
  if ((periodOf(rule, day) - periodOf(rule, start)) % INTERVAL !== 0) return false;
  if (BYMONTH && !BYMONTH.includes(date.getUTCMonth() + 1)) return false;
  if (BYMONTHDAY && !BYMONTHDAY.includes(number) && !BYMONTHDAY.includes(fromEnd)) return false;
  if (BYDAY) return ['', Math.ceil(number / 7), Math.floor(fromEnd / 7)].some((nth) => BYDAY.includes(nth + weekday));
  if (BYMONTHDAY || FREQ === 'DAILY') return true;
  return FREQ === 'WEEKLY' ? date.getUTCDay() === first.getUTCDay() : number === first.getUTCDate();
}

function search(rule, start) {
  const days = range(6 * 366).map((index) => FIRST + (index - 366) * DAY);
  const periods = Map.groupBy(
    days.filter((day) => names(rule, start, day)),
    (day) => periodOf(rule, day),
  );
  const chosen = [...periods.values()].flatMap((period) =>
    rule.BYSETPOS ? rule.BYSETPOS.map((position) => period.at(position > 0 ? position - 1 : position)) : period,
  );
  return [...new Set([start, ...chosen.filter((day) => day > start && day <= LAST)].map(iso))].sort();
}

it('finds the same days for 200 random rules', () => {
  const dice = new Dice('rules');
  for (let round = 0; round < 200; round++) {
    const [rule, start] = [randomRule(dice), FIRST + dice.between(0, 730) * DAY];
    const text = Object.entries(rule).map(([name, value]) => `${name}=${value}`);
    const event = `DTSTART:${iso(start).replaceAll('-', '')} RRULE:${text.join(';')};UNTIL=20301231`;
    expect(
      readIcs(ics(event), FIRST).events.map(({ from }) => from),
      event,
    ).toEqual(search(rule, start));
  }
});
