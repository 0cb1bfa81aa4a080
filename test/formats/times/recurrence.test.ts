import { describe, expect, it } from 'vitest';
import { HOUR, MINUTE, toIso } from '../../../lib/base/clock.ts';
import { InvalidInput } from '../../../lib/base/errors.ts';
import { nextSlots } from '../../../lib/formats/cron/slot-source.ts';
import { parseSchedulesFile } from '../../../lib/formats/schedules-file/parse.ts';
import { describeRecurrence } from '../../../lib/formats/times/describe.ts';
import { spacingError } from '../../../lib/formats/times/min-interval.ts';
import { parseRecurrence, recurrenceKey } from '../../../lib/formats/times/recurrence.ts';

const parse = (fields, seed) => parseRecurrence({ entry: '', ...fields }, seed);
const key = (fields) => recurrenceKey({ entry: '', ...fields });
const BERLIN = { timezone: 'Europe/Berlin' };

it.each([
  [{ every: '2w', firstDay: '2027-01-04' }, 'Every 2 weeks at 00:00, from Mon 4 Jan 2027 (UTC)'],
  [
    { every: '10d at 2:30', firstDay: '2027-01-04', ...BERLIN },
    'Every 10 days at 02:30, from Mon 4 Jan 2027 (Europe/Berlin)',
  ],
  [
    { every: '1h30m', startsAt: Date.parse('2027-01-14T08:00Z'), ...BERLIN },
    'Every 90 minutes, from 09:00 on Thu 14 Jan 2027 (Europe/Berlin)',
  ],
  [{ every: '1d at 06:00' }, 'Every day at 06:00, from when it is first saved (UTC)'],
  [{ at: '2027-03-01T09:00-05:00', ...BERLIN }, 'Once, at 15:00 on Mon 1 Mar 2027 (Europe/Berlin)'],
  [
    { entries: ['0 2 * * 1-5', 'TZ=Asia/Tokyo 0 6 LW * *'] },
    'At 02:00, Monday through Friday (UTC); and at 06:00, on the last weekday of the month (Asia/Tokyo)',
  ],
])('describes %j', (fields, description) => {
  expect(describeRecurrence(parse(fields))).toBe(description);
});

it.each([
  [
    'the later of two starts',
    { every: '7d', firstDay: '2027-01-04', startsAt: Date.parse('2027-01-05T10:00Z') },
    ['2027-01-05T10:00:00Z', '2027-01-12T10:00:00Z'],
  ],
  [
    'the first time of day after starts_at',
    { every: '7d at 02:30', startsAt: Date.parse('2027-01-05T10:00Z') },
    ['2027-01-06T02:30:00Z', '2027-01-13T02:30:00Z'],
  ],
  [
    'a start in the second pass of a repeated hour',
    { every: '1d', startsAt: Date.parse('2027-10-31T01:30Z'), ...BERLIN },
    ['2027-10-31T01:30:00Z', '2027-11-01T01:30:00Z'],
  ],
  [
    'a first day whose midnight is skipped',
    { every: '24h', firstDay: '2027-09-05', timezone: 'America/Santiago' },
    ['2027-09-05T04:00:00Z', '2027-09-06T03:00:00Z'],
  ],
])('counts an interval from %s', (_, fields, slots) => {
  expect(nextSlots(parse(fields), 0, 2).map(toIso)).toEqual(slots);
});

it.each([
  [
    { every: '14d at 02:30' },
    ['2w at 2:30', 'Every 2 weeks, at 02:30', '\ufeff"336H\u00a0AT 02:30"', '1w 7d at 02:30'],
  ],
  [{ every: '7d' }, ['week', '1 Week']],
  [{ at: '2027-03-01T09:00' }, ['2027-03-01 09:00', '2027-03-01t09:00:00.000z', '2027\u201103\u201101T10:00+0100']],
  [{ entries: ['@daily', '0 6 * * FRI'] }, [['0 6 * * friday', '0 0 * * *']]],
])('reads other spellings of %j', (fields, spellings) => {
  const [name] = Object.keys(fields);
  for (const spelling of spellings) expect(key({ [name]: spelling })).toBe(key(fields));
});

it.each([
  [{ every: '14' }, /not an interval/],
  [{ every: '0d' }, /not an interval/],
  [{ every: '1.5d' }, /not an interval/],
  [{ every: '1 4d' }, /not an interval/],
  [{ every: '30s' }, /whole weeks, days, hours or minutes/],
  [{ every: '3 months' }, /Use a cron entry/],
  [{ every: '3M' }, /minutes or months/],
  [{ every: '3661d' }, /limit of 3660d/],
  [{ every: '36h at 02:30' }, /whole days/],
  [{ every: '2d at 24:00' }, /not a time of day/],
  [{ at: '2027-03-01' }, /no time of day/],
  [{ at: '02:30' }, /no date.*"14d at 02:30"/],
  [{ at: '2027-02-30T09:00' }, /not a real date/],
  [{ at: '1969-12-31T09:00' }, /1970 to 9999/],
  [{ entries: ['@daily', '61 * * * *'] }, /^Entry 2: Invalid minute "61"/],
])('refuses %j', (fields, cause) => {
  expect(() => parse(fields)).toThrow(InvalidInput);
  expect(() => parse(fields)).toThrow(cause);
});

it.each([
  [{ at: '2027-03-28T02:30', ...BERLIN }, /skip "2027-03-28T02:30"/],
  [{ every: '1d', timezone: 'EST' }, /no summer time/],
  [{ entries: ['@daily', '0 0 * * *'] }, /^Entry 2: .* repeats entry 1/],
  [{ entries: ['@daily', 'TZ=Asia/Tokyo 0 6 * * *'], ...BERLIN }, /^Entry 2: .*not the entry's prefix/],
])('warns of %j', (fields, warning) => {
  expect(parse(fields).warnings).toEqual([expect.stringMatching(warning)]);
});

it("keeps an entry's H when others are put before it", () => {
  const slot = parse({ entry: 'H H * * MON' }, 7).next(0);
  expect(parse({ entries: ['H H 1 6 *', 'H H * * MON'] }, 7).next(0)).toBe(slot);
  expect(parse({ entries: ['H H 1 6 *', 'H H * * MON'] }, 8).next(0)).not.toBe(slot);
});

describe('the minimum interval', () => {
  it.each([
    [{ entries: ['0 2 * * *', '0 2,3 * * MON'] }, HOUR],
    [{ entries: ['0 2 * * 1-5', '5 2 * * 0,6'] }, 23 * HOUR + 55 * MINUTE],
    // These are an hour apart for most of the year, and coincide in the weeks when only New York has summer time.
    [{ entries: ['TZ=Europe/London 0 13 * * *', 'TZ=America/New_York 0 9 * * *'] }, HOUR],
    // The gap is 10 minutes only in those weeks.
    [{ entries: ['TZ=Europe/London 10 13 * * *', 'TZ=America/New_York 0 9 * * *'] }, 10 * MINUTE],
    [{ entries: ['TZ=Europe/London 10 13 * 6 *', 'TZ=America/New_York 0 9 * 6 *'] }, 50 * MINUTE],
    [{ entries: ['TZ=Europe/Berlin 0 0,12 * * *', 'TZ=Europe/London 0 11 * * *'] }, 12 * HOUR],
    [{ every: '90m' }, 90 * MINUTE],
  ])('of %j is %i ms', (fields, gap) => {
    expect(spacingError(parse(fields), gap)).toBeUndefined();
    expect(spacingError(parse(fields), gap + 1)).toContain('minimum interval');
  });

  it('names the entries and their times', () => {
    expect(spacingError(parse({ entries: ['0 12 * * *', '50 23 * * FRI', '10 0 * * SAT'] }), HOUR)).toContain(
      'Entries 2 and 3 fire at 23:50 and 00:10 the next day, 20m apart',
    );
  });
});

it("reports a file's problems at the entry, the interval or the time", () => {
  const lines = [
    'schedules:',
    '  a:',
    '    entry:',
    "      - '* 2 * * *'",
    "      - '0 25 * * *'",
    "  b: { entries: ['0 2 * * *', '5 2 * * *'] }",
    '  c:',
    '    every: 30m',
    '  d:',
    '    at: 2027-03-01',
    '  past: { at: 2020-03-01T09:00 }',
  ];
  const { errors, warnings, schedules } = parseSchedulesFile(Buffer.from(lines.join('\n')), { minInterval: HOUR });
  expect(warnings).toMatchObject([{ line: 4 }]);
  expect(errors.map(({ line, message }) => `${line} ${message}`)).toEqual([
    expect.stringMatching(/^5 Invalid hour/),
    expect.stringMatching(/^6 Entries 1 and 2/),
    expect.stringMatching(/^8 It fires every 30m/),
    expect.stringMatching(/^10 .*no time of day/),
  ]);
  expect(schedules).toMatchObject([{ name: 'past' }]);
});
