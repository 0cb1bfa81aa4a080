import { afterEach, describe, expect, it, vi } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { NeverFires, parseCron } from '../../../lib/formats/cron/cron.ts';
import { SLOTS } from './cases.ts';

describe('slots', () => {
  afterEach(() => vi.unstubAllEnvs());

  it.each(SLOTS)('%s', (_, entry, from, slots) => {
    for (const processZone of ['UTC', 'Australia/Lord_Howe']) {
      vi.stubEnv('TZ', processZone);
      const cron = parseCron(entry);
      let time = Date.parse(from);
      for (const slot of slots.map(Date.parse)) {
        expect(cron.next(time)).toBe(slot);
        expect([slot - 1, slot, slot + 0.5, slot + 1000].map(cron.names)).toEqual([false, true, false, false]);
        time = slot;
      }
    }
  });

  it.each([NaN, Infinity, -Infinity, 9e15, Date.UTC(9999, 11, 31, 12)])('has none after %d', (time) => {
    expect(parseCron('TZ=Europe/Paris 0 6 * * *').next(time)).toBeUndefined();
  });
});

describe('spelling', () => {
  it.each([
    ' 00\t08  * * mon\r\n',
    '"0 8 * * MON"',
    '\u201c0 8 * * Mon\u201d',
    '\ufeff0\u00a08\u200b * * MON',
    'cron_tz=utc 0 008 * * MON',
    `TZ="Europe/Paris" '0 8 * * MON'`,
  ])('normalises %j', (entry) => {
    expect(parseCron(entry).entry).toBe('0 8 * * MON');
  });

  it.each([
    ['@Yearly', '0 0 1 1 *'],
    ['@annually', '0 0 1 1 *'],
    ['@monthly', '0 0 1 * *'],
    ['@hourly', '0 * * * *'],
    ['0 4 * * Friday', '0 4 * * FRI'],
    ['0 4 * * TUES,weds,Thur,thurs', '0 4 * * TUE,WED,THU,THU'],
    ['0 4 * * Mondays,Tu,Sat.', '0 4 * * MON,TUE,SAT'],
    ['0 4 * march-April,June,july,Sept monday-friday', '0 4 * MAR-APR,JUN,JUL,SEP MON-FRI'],
    ['0 4 * * fridayL,Monday#2,H(Saturday-Sunday)', '0 4 * * FRIL,MON#2,H(SAT-SUN)'],
    ['h h(01-05) 10 * 1\u20135', 'H H(1-5) 10 * 1-5'],
  ])('reads %s as %s', (entry, normal) => {
    expect(parseCron(entry).entry).toBe(normal);
  });

  it.each([
    ['@daily', '', 'UTC'],
    ['@daily', 'etc/utc', 'UTC'],
    ['@daily', ' america/new_york ', 'America/New_York'],
    ['@daily', 'ASIA/KOLKATA', 'Asia/Kolkata'],
    ['@daily', 'us/eastern', 'US/Eastern'],
    ['TZ=Asia/Tokyo @daily', '', 'Asia/Tokyo'],
    ['TZ=Asia/Tokyo @daily', 'Europe/Kyiv', 'Europe/Kyiv'],
  ])('puts %j with timezone %j in %s', (entry, timezone, expected) => {
    expect(parseCron(entry, { timezone }).timezone).toBe(expected);
  });

  it('fires in the timezone, not in the prefix', () => {
    expect(parseCron('TZ=Asia/Tokyo @daily', { timezone: 'Asia/Dubai' }).next(0)).toBe(Date.UTC(1970, 0, 1, 20));
  });
});

describe('H', () => {
  const picks = (entry, key) => range(1000).map((seed) => parseCron(entry, { seed }).pattern[key].values);

  it('never moves between releases', () => {
    expect(parseCron('H H * * *', { seed: 0 }).next(0)).toBe(Date.UTC(1970, 0, 1, 13, 53));
  });

  it.each([
    ['h * * * *', 'minute', range(60)],
    ['0 H(2-4) * * *', 'hour', [2, 3, 4]],
    ['0 0 H * *', 'dayOfMonth', range(29).slice(1)],
    ['0 0 H(27-31) 2 *', 'dayOfMonth', [27, 28]],
    ['0 0 * * H', 'dayOfWeek', range(7)],
    ['0 0 * * H(SAT-SUN)', 'dayOfWeek', [0, 6]],
  ])('spreads %s over its range', (entry, key, expected) => {
    expect(new Set(picks(entry, key).flat())).toEqual(new Set(expected));
  });

  it('shifts a step and keeps its size', () => {
    expect(new Set(picks('H/20 * * * *', 'minute').map(String))).toEqual(
      new Set(range(20).map((first) => `${first},${first + 20},${first + 40}`)),
    );
  });
});

describe('refusals', () => {
  it.each([
    ['', /empty/],
    ['TZ=UTC', /empty/],
    ['0 0 * *', /five fields.*found four/],
    ['0 0 0 * * *', /seconds are not supported.*"0 0 \* \* \*"/],
    ['0 0 12 ? * 2 2030', /seconds and years.*"0 12 \* \* MON".*Sunday is 0/],
    ['0 12 * * * 2030', /years are not supported.*"0 12 \* \* \*"/],
    ['cron(0 12 * * ? *)', /years are not supported.*"0 12 \* \* \*"/],
    ['0 0 * * * make release', /Remove what follows/],
    ['0 1, 2 * * *', /spaces around commas/],
    ['0 0 * * * TZ=UTC', /zone first/],
    ['@secondly', /@yearly, @annually, @monthly, @weekly, @daily, @midnight, @hourly/],
    ['@every 5m', /"\*\/5 \* \* \* \*"/],
    ['@every 6h', /"0 \*\/6 \* \* \*"/],
    ['@every 7m', /step divides/],
    ['@every soon', /step divides/],
    ['@15minutes', /"\*\/15 \* \* \* \*"/],
    ['@always', /"\* \* \* \* \*"/],
    ['0 0 0 * *', /day of month "0".*1-31/],
    ['60 * * * *', /minute "60".*0-59/],
    ['0 0 * * MONTAG', /SUN-SAT/],
    ['0 0 * JU *', /JAN-DEC/],
    ['0 0 * * MON TUE', /with commas/],
    ['0 0 * * MON - FRI', /spaces around -/],
    ['0 0 * MON *', /JAN-DEC/],
    ['*/0 * * * *', /step/],
    ['1,,2 * * * *', /comma/],
    ['0 22-2 * * *', /"22-2".*backward.*22-23,0-2/],
    ['0 22-4/3 * * *', /22,1,4/],
    ['0 0 * * SAT-MON', /6,0-1/],
    ['0 0 W * *', /W follows one day.*MON-FRI/],
    ['0 0 1-5W * *', /W follows one day/],
    ['0 0 0W * *', /range 1-31/],
    ['0 0 32W * *', /range 1-31/],
    ['0 0 L-31 * *', /range 0-30/],
    ['0 0 L+2 * *', /as in L-2/],
    ['0 0 30W 2 *', /never fires/],
    ['0 0 L-29 2 *', /never fires/],
    ['0 0 * * L', /5L/],
    ['0 0 * * 1#6', /1-5/],
    ['0 0 H(29-31) * *', /1-28/],
    ['TZ=Mars/Olympus 0 0 * * *', /Unknown time zone "Mars\/Olympus"/],
    ['TZ=BST @daily', /Unknown time zone/],
    ['TZ=+02:00 @daily', /Unknown time zone/],
    ['TZ= 0 0 * * *', /names no zone/],
    ['\u001b[2J * * * *', /"\\u001b\[2J"/],
  ])('refuses %j', (entry, message) => {
    expect(() => parseCron(entry)).toThrow(InvalidInput);
    expect(() => parseCron(entry)).toThrow(message);
  });

  it.each(['0 0 30 2 *', '0 0 31 4,6,9,11 ?'])('knows that %s never fires', (entry) => {
    expect(() => parseCron(entry)).toThrow(NeverFires);
    expect(() => parseCron(entry)).toThrow(/never fires/);
  });

  it('takes 1000 characters and no more', () => {
    expect(parseCron('@daily'.padEnd(1000)).entry).toBe('0 0 * * *');
    expect(() => parseCron('@daily'.padEnd(1001))).toThrow(/limit is 1000/);
  });
});
