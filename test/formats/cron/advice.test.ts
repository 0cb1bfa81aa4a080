import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DAY, HOUR, MINUTE } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { parseCron } from '../../../lib/formats/cron/cron.ts';

const seed = 20270105;

/** The refusal of a text, with the entry that it advises and whether it admits to a loss. */
function refusalFor(text) {
  try {
    parseCron(text);
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    const [, lead, entry] = /(Use|The closest entry is) "([^"]*)"/.exec(error.message) ?? [];
    return { message: error.message, entry, admitsLoss: lead === 'The closest entry is' };
  }
  throw new Error(`${text} was accepted`);
}

it.each([
  ['cron(30 4 ? * 2-6 *)', '30 4 * * MON-FRI'],
  ['cron(0 8 ? * 1,7 *)', '0 8 * * SUN,SAT'],
  ['cron(0 8 ? * 2/2 *)', '0 8 * * MON,WED,FRI'],
  ['cron(0 8 ? * 6L *)', '0 8 * * 5L'],
  ['cron(0 8 ? * 3#2 *)', '0 8 * * TUE#2'],
  ['cron(0 8 15W * ? *)', '0 8 15W * *'],
  ['0 0 8 L-2 * ?', '0 8 L-2 * *'],
  ['cron(0 8 ? * L *)', '0 8 * * SAT'],
  ['cron(0 8 * * 2 *)', '0 8 * * MON'],
  ['CRON (0/10 22-2 L * ? *)', '0/10 0-2,22,23 L * *'],
  ["cron('H 4 * * 1-5')", 'H 4 * * 1-5'],
  ['0 30 4 ? * 2-6', '30 4 * * MON-FRI'],
  ['0 30 4 ? * 0-4', '30 4 * * 0-4'],
  ['0 30 4 * * 2-6', '30 4 * * 2-6'],
  ['0 0 12 1/1 * ? *', '0 12 1/1 * *'],
  ['rate(1 day)', '@daily'],
  ['rate(24 hours)', '@daily'],
  ['rate(1 hour)', '@hourly'],
  ['Rate(7 Days)', '@weekly'],
  ['rate(1 minute)', '* * * * *'],
  ['every 5 minutes', '*/5 * * * *'],
  ['daily', '@daily'],
  ['0 4 * * * Europe/Oslo', 'TZ=Europe/Oslo 0 4 * * *'],
  ['Europe/Oslo 0 4 * * *', 'TZ=Europe/Oslo 0 4 * * *'],
  ['0 4 * * * CRON_TZ=Europe/Oslo', 'TZ=Europe/Oslo 0 4 * * *'],
  ['0 4 * * * (America/New York)', 'TZ=America/New_York 0 4 * * *'],
  ['0 4 * * * UTC', 'TZ=UTC 0 4 * * *'],
  ['0 4 * * * PST', 'TZ=America/Los_Angeles 0 4 * * *'],
  ['0 4 * * * +02:00', 'TZ=Etc/GMT-2 0 4 * * *'],
  ['@daily Asia/Tokyo', 'TZ=Asia/Tokyo @daily'],
  ['TZ="Pacific Standard Time" 0 4 * * *', 'TZ=America/Los_Angeles 0 4 * * *'],
  ['TZ=Europe/Oslo @every 6h', 'TZ=Europe/Oslo 0 */6 * * *'],
])('advises %s as %s', (text, entry) => {
  expect(refusalFor(text)).toMatchObject({ entry, admitsLoss: false });
});

it.each([
  ['30 4 5 1 * 2027', '30 4 5 1 *', /repeats every year, not only in 2027/],
  ['at(2027-01-05T04:30:00)', '30 4 5 1 *', /repeats every year/],
  ['*/10 * * * * *', '* * * * *', /not 6 times/],
  ['30 0 4 * * ?', '0 4 * * *', /not at second 30/],
  ['0 0 8 1-7 * SAT', '0 8 1-7 * SAT', /Spring needs both/],
])('says what %s loses as %s', (text, entry, loss) => {
  expect(refusalFor(text)).toEqual({ entry, admitsLoss: true, message: expect.stringMatching(loss) });
});

it.each([
  ['0 0 12 ? * 2', /from Spring.*keep 2/],
  ['0 4 * * * *', /takes the first field for seconds/],
  ['0 4 * * * IST', /can also mean Europe\/Dublin/],
])('says which reading of %s it took', (text, reading) => {
  expect(refusalFor(text).message).toMatch(reading);
});

it.each(['rate(2 days)', 'rate(0 minutes)', 'cron(nonsense)', 'cron(0 8 ? * 8 *)', '0 4 * * * make', '@reboot'])(
  'advises no entry for %s',
  (text) => {
    expect(refusalFor(text).entry).toBeUndefined();
  },
);

it.each([
  ['rate(2 days)', 'every: 2d'],
  ['@every 90m', 'every: 1h30m'],
  ['at(2027-01-05T04:30:00)', 'at: 2027-01-05T04:30:00'],
])('points from %s to the field %s', (text, field) => {
  expect(refusalFor(text).message).toContain(`${field} in place of an entry`);
});

it('advises for a rate an entry with exactly that gap, or none', () => {
  let advised = 0;
  for (const [unit, size] of Object.entries({ minutes: MINUTE, hours: HOUR, days: DAY })) {
    for (const count of range(200)) {
      const { entry } = refusalFor(`rate(${count} ${unit})`);
      if (!entry) continue;
      advised++;
      const cron = parseCron(entry);
      let slot = cron.next(0);
      for (let gaps = 0; gaps < 70; gaps++, slot += count * size) expect(cron.next(slot)).toBe(slot + count * size);
    }
  }
  expect(advised).toBe(25);
});

/** A field as `{ text, values }`, with the values worked out here and not by the code under test. */
function field(min, max, { wraps, names }) {
  const value = fc.integer({ min, max });
  const item = fc
    .tuple(value, value, fc.integer({ min: 1, max: 4 }), fc.constantFrom('one', 'range', 'from', 'all'), fc.boolean())
    .map(([a, b, step, form, named]) => {
      const write = (number) => (named && names ? names[number - min] : number);
      const [low, high] = wraps ? [a, b] : [Math.min(a, b), Math.max(a, b)];
      const [first, last, text] = {
        one: [a, a, write(a)],
        range: [low, high, `${write(low)}-${write(high)}/${step}`],
        from: [a, max, `${write(a)}/${step}`],
        all: [min, max, `*/${step}`],
      }[form];
      const size = max - min + 1;
      const offsets = range(((last - first + size) % size) + 1).filter((offset) => offset % step === 0);
      return { text, values: offsets.map((offset) => ((first - min + offset) % size) + min) };
    });
  return fc.array(item, { minLength: 1, maxLength: 2 }).map((items) => ({
    text: items.map(({ text }) => text).join(','),
    values: items.flatMap(({ values }) => values),
  }));
}

it('advises for Quartz, EventBridge and Spring an entry with the same times, or admits to a loss', () => {
  const any = (text) => ({ text, values: undefined });
  const quartzWeekday = field(1, 7, { wraps: true, names: 'SUN MON TUE WED THU FRI SAT'.split(' ') });
  const sources = fc.record({
    dialect: fc.constantFrom('quartz', 'eventBridge', 'spring'),
    second: fc.constantFrom('0', '0', '0', '00', '30', '*/20'),
    minute: field(0, 59, { wraps: true }),
    hour: field(0, 23, { wraps: true }),
    day: field(1, 31, { wraps: true }),
    month: fc.oneof(fc.constant(any('*')), field(1, 12, { wraps: true })),
    quartzWeekday,
    springWeekday: field(0, 7, { wraps: false }),
    byWeekday: fc.boolean(),
    year: fc.constantFrom('*', '*', '*', '2027', '2027-2029'),
    zone: fc.constantFrom(['', ''], ['TZ=Asia/Tokyo ', ''], ['Asia/Tokyo ', ''], ['', ' Asia/Tokyo']),
  });
  let exact = 0;
  const property = fc.property(sources, (source) => {
    const { dialect, second, minute, hour, month, byWeekday, year, zone } = source;
    const isSpring = dialect === 'spring';
    const unset = any(isSpring ? '*' : '?');
    const day = byWeekday ? unset : source.day;
    const weekday = byWeekday ? (isSpring ? source.springWeekday : source.quartzWeekday) : unset;
    const five = [minute, hour, day, month, weekday].map(({ text }) => text).join(' ');
    const text = {
      quartz: `${second} ${five} ${year}`,
      eventBridge: `cron(${five} ${year})`,
      spring: `${second} ${five}`,
    };
    const { entry, admitsLoss } = refusalFor(zone.join(text[dialect]));

    const losesSeconds = dialect !== 'eventBridge' && Number(second) !== 0;
    expect(admitsLoss).toBe(losesSeconds || (!isSpring && year !== '*'));
    if (!admitsLoss) exact++;

    const has = ({ values }, value) => values?.includes(value) ?? true;
    const weekdays = { values: weekday.values?.map((value) => (isSpring ? value % 7 : value - 1)) };
    const isDay = (date) =>
      has(day, date.getUTCDate()) && has(month, date.getUTCMonth() + 1) && has(weekdays, date.getUTCDay());
    const year2028 = range(366).map((index) => Date.UTC(2028, 0, 1 + index));
    const days = year2028.filter((midnight) => isDay(new Date(midnight)));
    fc.pre(days.length > 0);

    const { pattern, timezone } = parseCron(entry);
    expect(timezone).toBe(zone.join('') ? 'Asia/Tokyo' : 'UTC');
    expect(new Set(pattern.minute.values)).toEqual(new Set(minute.values));
    expect(new Set(pattern.hour.values)).toEqual(new Set(hour.values));
    expect(year2028.filter((midnight) => pattern.firstDayFrom(midnight) === midnight)).toEqual(days);
  });
  fc.assert(property, { seed, numRuns: 400 });
  expect(exact).toBeGreaterThan(100);
});

it('refuses any jumble of these forms clearly, and advises only entries that it takes', () => {
  const words =
    '* * * 0 0 4 ? 2-6 6-2 L 15W H MON 2027 */7 cron( rate( ) day @daily @every 5m PST Europe/Oslo TZ=UTC +02:00 ,';
  const jumbles = fc.array(fc.constantFrom(...words.split(' ')), { minLength: 6, maxLength: 8 });
  let advised = 0;
  const property = fc.property(jumbles, (parts) => {
    // A prefix and five fields can be a valid entry.
    fc.pre(parts[0] !== 'TZ=UTC' || parts.length > 6);
    const { entry, message } = refusalFor(parts.join(' '));
    expect(message).not.toMatch(/undefined|NaN/);
    if (entry && ++advised) parseCron(entry);
  });
  fc.assert(property, { seed, numRuns: 5000 });
  expect(advised).toBeGreaterThan(5);
});
