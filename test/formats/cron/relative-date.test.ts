import { expect, it } from 'vitest';
import { parseCron } from '../../../lib/formats/cron/cron.ts';
import { nextSlots } from '../../../lib/formats/cron/slot-source.ts';

it.each([
  ['a Saturday goes back to Friday', '15W', '2027-05-01', ['2027-05-14']],
  ['a Sunday goes on to Monday', '15W', '2027-08-01', ['2027-08-16']],
  ['a Saturday the 1st stays in its month', '1W', '2027-04-02', ['2027-05-03']],
  ['a Sunday at the end stays in its month', '31W', '2027-01-01', ['2027-01-29']],
  ['a month without the day is skipped', '31W', '2027-04-01', ['2027-05-31']],
  ['the last weekday', 'lw', '2027-01-01', ['2027-01-29', '2027-02-26', '2027-03-31']],
  ['a leap year', 'L-2', '2028-02-01', ['2028-02-27', '2028-03-29']],
  ['an offset before the 1st is skipped', 'L-30', '2027-01-02', ['2027-03-01', '2027-05-01']],
  ['items that coincide fire once', 'LW,L-2,29', '2027-01-01', ['2027-01-29', '2027-02-26', '2027-03-29']],
])('%s: %s', (_, day, from, dates) => {
  const slots = nextSlots(parseCron(`0 9 ${day} * *`), Date.parse(from), dates.length);
  expect(slots).toEqual(dates.map((date) => Date.parse(`${date}T09:00Z`)));
});
