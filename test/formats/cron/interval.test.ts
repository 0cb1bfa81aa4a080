import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { parseCron } from '../../../lib/formats/cron/cron.ts';
import { checkMinInterval } from '../../../lib/formats/cron/interval.ts';

it.each([
  ['* * * * *', MINUTE, '00:00 and 00:01'],
  ['*/45 * * * *', 15 * MINUTE, '00:45 and 01:00'],
  ['0 0,1,4,7,10,13,16,19 * * *', HOUR, '00:00 and 01:00'],
  ['0 1,23 * * *', 2 * HOUR, '23:00 and 01:00 the next day'],
  ['0 1,23 * * MON', 22 * HOUR, '01:00 and 23:00'],
  ['TZ=America/New_York 30 2 * * *', DAY, '02:30 and 02:30 the next day'],
  ['0 0 1,L 1,12 *', DAY, '00:00 and 00:00 the next day'],
  ['@monthly', 28 * DAY, '00:00 on Thu 01 Feb and 00:00 on Thu 01 Mar'],
  ['0 0 * * 5L,1#1', 3 * DAY, '00:00 on Fri 30 Mar and 00:00 on Mon 02 Apr'],
  ['0 0 29 2 *', 1461 * DAY, '29 Feb 2004 and 00:00 on Fri 29 Feb 2008'],
  ['0 0 * 2 5#5', 4382 * DAY, '29 Feb 2092 and 00:00 on Fri 29 Feb 2104'],
])('finds the smallest gap of %s', (entry, gap, times) => {
  const cron = parseCron(entry);
  expect(() => checkMinInterval(cron, gap)).not.toThrow();
  expect(() => checkMinInterval(cron, gap + 1)).toThrow(InvalidInput);
  expect(() => checkMinInterval(cron, gap + 1)).toThrow(times);
});

it('names the gap and the minimum', () => {
  expect(() => checkMinInterval(parseCron('@hourly'), 3 * HOUR)).toThrow('1h apart, but the minimum interval is 3h');
});
