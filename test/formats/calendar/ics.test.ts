import { describe, expect, it } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { writeRange } from '../../../lib/formats/calendar/event-line.ts';
import { decodeIcs } from '../../../lib/formats/calendar/file-text.ts';
import { readIcs } from '../../../lib/formats/calendar/ics/read.ts';
import { ics, sample } from './support.ts';

const NOW = Date.parse('2027-01-04T12:00:00Z');
const read = (file) => readIcs(decodeIcs(Buffer.from(file)), NOW);
const lines = (file) => read(file).events.map((event) => `${writeRange(event)} ${event.reason}`.trim());

const SAMPLES = {
  google: [
    '2027-02-10T21:00:00Z..2027-02-11T01:00:00Z Database migration',
    '2027-03-19T17:00:00Z..2027-03-19T19:00:00Z Patching',
    '2027-04-03T08:00:00Z..2027-04-03T10:00:00Z Patching (moved)',
    '2027-04-16T16:00:00Z..2027-04-16T18:00:00Z Patching',
    '2027-05-01 Tag der Arbeit',
    '2027-12-20..2028-01-03 Year-end freeze, for München; Zürich and every other office that ships to customers',
  ],
  outlook: [
    '2027-02-27T01:00:00Z..2027-02-27T07:00:00Z Month-end close',
    '2027-04-01T00:00:00Z..2027-04-01T06:00:00Z Month-end close',
    '2027-07-05 Independence Day (observed)',
    '2027-11-25..2027-11-26 Thanksgiving',
    '2028-11-23..2028-11-24 Thanksgiving',
  ],
};

describe.each(Object.entries(SAMPLES))('the sample of %s', (name, expected) => {
  const crlf = (text) => text.replaceAll('\n', '\r\n');
  const outsideText = (change) => (text) => text.replace(/^(?!SUMMARY|\s).+/gm, change);

  it.each([
    ['LF', (text) => text],
    ['CRLF', crlf],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['CR CR LF, as after a transfer in text mode', (text) => text.replaceAll('\n', '\r\r\n')],
    ['a byte order mark', (text) => `\ufeff${crlf(text)}`],
    ['UTF-16 LE', (text) => Buffer.from(`\ufeff${crlf(text)}`, 'utf16le')],
    ['UTF-16 BE without a mark', (text) => Buffer.from(text, 'utf16le').swap16()],
    ['lower case', outsideText((line) => line.toLowerCase())],
    ['spaces at the ends of lines', outsideText((line) => `${line}  `)],
    ['blank lines and no last line break', (text) => `\n  ${text.replaceAll('END:VEVENT\n', '$&\n').trimEnd()}`],
    ['no VALUE=DATE', (text) => text.replaceAll(';VALUE=DATE', '')],
    ['two copies joined', (text) => `${text}\ufeff${text}`],
    [
      'a fold after each byte, inside characters too',
      (text) =>
        Buffer.from(
          Buffer.from(text)
            .toString('latin1')
            .replace(/(?<=[^\n\t ])(?=[^\n])/g, '\r\n '),
          'latin1',
        ),
    ],
  ])('gives the same events with %s', (_, save) => {
    expect(lines(save(sample(name)))).toEqual(expected);
  });
});

it.each([
  ['a date with no end', 'DTSTART:20270501', ['2027-05-01']],
  ['an end that equals the start', 'DTSTART:20270501 DTEND:20270501', ['2027-05-01']],
  ['a duration', 'DTSTART:20270501 DURATION:P1W', ['2027-05-01..2027-05-07']],
  ['times without a zone', 'DTSTART:20270501T220000 DTEND:20270503T000000', ['2027-05-01..2027-05-02']],
  [
    'a day that has 23 hours',
    'DTSTART;TZID=Europe/Berlin:20270321T000000 DTEND;TZID=Europe/Berlin:20270322T000000 RRULE:FREQ=WEEKLY;COUNT=2',
    ['2027-03-20T23:00:00Z..2027-03-21T23:00:00Z', '2027-03-27T23:00:00Z..2027-03-28T22:00:00Z'],
  ],
  [
    'a Windows zone without a VTIMEZONE',
    'DTSTART;TZID=W. Europe Standard Time:20270701T120000',
    ['2027-07-01T10:00:00Z'],
  ],
  [
    "a zone's display name",
    'DTSTART;TZID="(UTC+09:00) Osaka, Sapporo, Tokyo":20270701T120000',
    ['2027-07-01T03:00:00Z'],
  ],
  ['a prefixed zone', 'DTSTART;TZID=/example.org/2020_1/America/New_York:20270701T120000', ['2027-07-01T16:00:00Z']],
  [
    'an all-day event as midnights in UTC',
    'DTSTART:20270430T220000Z DTEND:20270501T220000Z X-MICROSOFT-CDO-ALLDAYEVENT:TRUE',
    ['2027-05-01'],
  ],
  [
    'RDATE and EXDATE',
    'DTSTART:20270501 RDATE;VALUE=DATE:20270601,20270701 RDATE:20270801 EXDATE;VALUE=DATE:20270501,20270701',
    ['2027-06-01', '2027-08-01'],
  ],
  [
    'periods',
    'DTSTART:20270501T100000Z RDATE;VALUE=PERIOD:20270601T100000Z/PT2H,20270701T100000Z/20270702T100000Z',
    [
      '2027-05-01T10:00:00Z',
      '2027-06-01T10:00:00Z..2027-06-01T12:00:00Z',
      '2027-07-01T10:00:00Z..2027-07-02T10:00:00Z',
    ],
  ],
  [
    'an EXDATE in UTC, and one that is a date',
    'DTSTART;TZID=Asia/Tokyo:20270501T080000 RRULE:FREQ=DAILY;COUNT=3 EXDATE:20270501T230000Z EXDATE:20270503',
    ['2027-04-30T23:00:00Z'],
  ],
  [
    'an EXDATE with a time, for an all-day event',
    'DTSTART:20270501 RRULE:FREQ=DAILY;UNTIL=20270503 EXDATE;TZID=Asia/Tokyo:20270502T000000',
    ['2027-05-01', '2027-05-03'],
  ],
  ['29 February', 'DTSTART:20280229 RRULE:FREQ=YEARLY;COUNT=3', ['2028-02-29', '2032-02-29', '2036-02-29']],
  ['the 31st', 'DTSTART:20270131 RRULE:FREQ=MONTHLY;COUNT=3', ['2027-01-31', '2027-03-31', '2027-05-31']],
  [
    'the 30th, or else the last day',
    'DTSTART:20270130 RRULE:FREQ=MONTHLY;COUNT=3;BYMONTHDAY=28,29,30;BYSETPOS=-1',
    ['2027-01-30', '2027-02-28', '2027-03-30'],
  ],
  [
    'an interval with months',
    'DTSTART:20270115 RRULE:FREQ=MONTHLY;INTERVAL=2;BYMONTH=1,2,3;COUNT=3',
    ['2027-01-15', '2027-03-15', '2028-01-15'],
  ],
  [
    'the last days of several months',
    'DTSTART:20270228 RRULE:FREQ=YEARLY;BYMONTH=2,3;BYMONTHDAY=-1;COUNT=3',
    ['2027-02-28', '2027-03-31', '2028-02-29'],
  ],
  [
    'a series that began long ago',
    'DTSTART:19000101 DURATION:P3D RRULE:FREQ=YEARLY;UNTIL=20261231',
    ['2026-01-01..2026-01-03'],
  ],
  ['an event that is long past', 'DTSTART:20200501', []],
  // Left to itself, ical.js searches for ever or for 18,000 years on these.
  ['a daily rule that never matches', 'DTSTART:20270501 RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30', ['2027-05-01']],
  ['a weekday that the interval never meets', 'DTSTART:20270501 RRULE:FREQ=DAILY;INTERVAL=7;BYDAY=MO', ['2027-05-01']],
  ['a yearly rule that never matches', 'DTSTART:20270501 RRULE:FREQ=YEARLY;BYDAY=6MO;BYMONTH=2', ['2027-05-01']],
])('reads %s', (_, event, expected) => {
  expect(lines(ics(event))).toEqual(expected);
});

it('drops a cancelled series with the occurrences that were moved out of it', () => {
  const series = 'UID:a DTSTART:20270501 RRULE:FREQ=DAILY STATUS:CANCELLED';
  const moved = 'UID:a RECURRENCE-ID:20270502 DTSTART:20270602';
  expect(read(ics(series, moved, 'UID:b RECURRENCE-ID:20270502 DTSTART:20270702'))).toEqual({
    events: [{ from: '2027-07-02', to: '2027-07-02', reason: '' }],
    warnings: [],
  });
});

it('states a horizon only if a rule goes on after it', () => {
  const { events, horizon } = read(ics('DTSTART:19991225 RRULE:FREQ=YEARLY'));
  expect([events[0].from, events.at(-1).from, horizon]).toEqual(['2026-12-25', '2037-12-25', '2037-12-31']);
  expect(read(ics('DTSTART:20271225 RRULE:FREQ=YEARLY;COUNT=12')).horizon).toBe('2037-12-31');
  expect(read(ics('DTSTART:20271225 RRULE:FREQ=YEARLY;COUNT=11')).horizon).toBeUndefined();
  expect(read(ics('DTSTART:20271225 RRULE:FREQ=YEARLY;UNTIL=20301231')).horizon).toBeUndefined();
});

it('makes one short line of a title, and says what it left out', () => {
  const file = ics(`DTSTART:20270501 SUMMARY:a\\nb\u001b[2J${'c'.repeat(300)}`);
  const { events, warnings } = read(file.replace('END:VCALENDAR', 'BEGIN:VTODO\nEND:VTODO\n$&'));
  expect(events[0].reason).toBe(`a b [2J${'c'.repeat(190)}...`);
  expect(warnings).toEqual([expect.stringMatching(/^1 task/)]);
});

const GOOD = ics('DTSTART:20270501');

it.each([
  ['', 'the file is empty'],
  ['Subject,Start Date\nMay Day,5/1/2027', 'line 1: expected BEGIN:VCALENDAR, and found "Subject,Start Date"'],
  ['BEGIN:VCARD\nEND:VCARD', 'line 1: expected BEGIN:VCALENDAR'],
  ['BEGIN:VCALENDAR\nEND:VCALENDAR', 'has no events'],
  [GOOD.replace('END:VCALENDAR', ''), 'line 1: "VCALENDAR" has no END, so the file seems to be cut off'],
  [GOOD.replace('END:VEVENT', ''), 'line 5: expected the END of "VEVENT", which begins on line 2'],
  [GOOD.replace('END:VEVENT', 'BEGIN:VEVENT'), 'line 4: expected the END of "VEVENT"'],
  [GOOD.replace('END:VEVENT', 'and more\n$&'), 'line 4: expected NAME:VALUE'],
  [`${GOOD}\nDTSTART:20270601`, 'line 6: found "DTSTART:20270601" after END:VCALENDAR'],
  [Buffer.from(ics('DTSTART:20270501 SUMMARY:Fête'), 'latin1'), 'not valid UTF-8 on line 4'],
  [ics('SUMMARY:When'), 'line 2: the event has no DTSTART'],
  [ics('DTSTART:20270230'), 'line 3: DTSTART must be a real date or time'],
  [ics('DTSTART:20270501T250000Z'), 'line 3: DTSTART must be a real date or time'],
  [ics('DTSTART:20270501 DTSTART:20270601'), 'line 4: DTSTART is already on line 3'],
  [ics('DTSTART:20270501 DTEND:20270401'), 'line 4: the event ends before it starts'],
  [ics('DTSTART:20270501 DURATION:-P1D'), 'line 4: DURATION must have a duration'],
  [ics('DTSTART;TZID=Middle Earth:20270501T100000'), 'line 3: the time zone "Middle Earth" is unknown'],
  [ics('DTSTART:20270501 RRULE:FREQ=SECONDLY'), 'line 4: RRULE needs a FREQ of DAILY'],
  [ics('DTSTART:20270501 RRULE:FREQ=OFTEN'), 'line 4: RRULE cannot be read'],
  [ics('DTSTART:20270501 RRULE:FREQ=YEARLY;BYWEEKNO=20'), '"BYWEEKNO" is not supported'],
  [ics('DTSTART:20270501 RRULE:RSCALE=HEBREW;FREQ=YEARLY'), '"RSCALE" is not supported'],
  [ics('DTSTART:20270501 RRULE:FREQ=DAILY;INTERVAL=999999999999'), 'INTERVAL must be from 1 to 1000'],
  [ics('DTSTART:20270501 EXRULE:FREQ=DAILY'), 'line 4: EXRULE is not supported'],
  [ics('DTSTART:20270501 RECURRENCE-ID;RANGE=THISANDFUTURE:20270501'), 'line 4: a RECURRENCE-ID with a RANGE'],
])('refuses case %#, and says where', (file, message) => {
  expect(() => read(file)).toThrow(message);
});

it.each([
  ['size', () => ics(`DTSTART:20270501 DESCRIPTION:${'x'.repeat(2 ** 21)}`), 'larger than 2 MiB'],
  ['line', () => ics(`DTSTART${';a=b'.repeat(20_000)}:20270501`), 'DTSTART is longer than 65536'],
  ['events', () => ics(...range(5001).map((index) => `DTSTART:20270501 SUMMARY:${index}`)), 'more than 5000 events'],
  ['repeats', () => ics(...range(2).map(() => 'DTSTART:20270501 RRULE:FREQ=DAILY')), 'more than 5000 events'],
  ['steps', () => ics('DTSTART:01000101 RRULE:FREQ=DAILY;INTERVAL=2'), 'line 4: the repeating events take too long'],
  [
    "a zone's steps",
    () =>
      sample('outlook')
        .replaceAll(/FREQ=YEARLY;BYDAY=.SU/g, 'FREQ=DAILY;INTERVAL=2')
        .replaceAll(':1601', ':0101'),
    'line 10: the repeating events take too long',
  ],
])('has a limit on %s', (_, file, message) => {
  expect(() => read(file())).toThrow(message);
});
