import { expect, it } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { parseCron } from '../../../lib/formats/cron/cron.ts';
import { FRACTIONAL_OFFSETS, ZONE_ALIASES } from '../../../lib/formats/cron/zone-aliases.ts';
import { guessZones } from '../../../lib/formats/cron/zone-guess.ts';
import { isZone } from '../../../lib/formats/cron/zone.ts';

it.each([
  ['PST', 'America/Los_Angeles'],
  ['edt', 'America/New_York'],
  ['BST', 'Europe/London'],
  ['CEST', 'Europe/Berlin'],
  ['IST', 'Asia/Kolkata, Europe/Dublin, or Asia/Jerusalem'],
  ['CST', 'America/Chicago or Asia/Shanghai'],
  ['PST/PDT', 'America/Los_Angeles'],
  ['CET-1CEST,M3.5.0,M10.5.0/3', 'Europe/Berlin'],
  ['Pacific Standard Time', 'America/Los_Angeles'],
  ['eastern daylight time', 'America/New_York'],
  ['W. Europe Standard Time', 'Europe/Berlin'],
  ['GMT Standard Time', 'Europe/London'],
  ['Tokyo Standard Time', 'Asia/Tokyo'],
  ['US Mountain Standard Time', 'America/Phoenix'],
  ['Central Standard Time (Mexico)', 'America/Mexico_City'],
  ['(UTC-08:00) Pacific Time (US & Canada)', 'America/Los_Angeles'],
  ['(UTC+01:00) Amsterdam, Berlin, Bern', 'Europe/Amsterdam'],
  ['Berlin', 'Europe/Berlin'],
  ['new york', 'America/New_York'],
  ['São Paulo', 'America/Sao_Paulo'],
  ['Kyiv', 'Europe/Kyiv'],
  ['America/Los Angeles', 'America/Los_Angeles'],
  ['Europe/Tokyo', 'Asia/Tokyo'],
  ['Australia/Eastern', 'Australia/Sydney'],
  ['Asia/Beijing', 'Asia/Shanghai'],
  ['Amercia/New_York', 'America/New_York'],
  ['Europe/Lodnon', 'Europe/London'],
  ['+02:00', 'Etc/GMT-2'],
  ['UTC-5', 'Etc/GMT+5'],
  ['GMT+0530', 'Asia/Kolkata'],
  ['Z', 'UTC'],
])('takes the zone %s for %s', (timezone, meant) => {
  expect(() => parseCron('@daily', { timezone })).toThrow(`Did you mean ${meant}?`);
});

it.each(['Mars/Olympus', 'Europe/Mountain', 'local', 'constructor', '+25:00', 'x'.repeat(200)])(
  'has no guess for %s',
  (timezone) => {
    expect(() => parseCron('@daily', { timezone })).toThrow(/Unknown time zone .* Use an IANA name/);
  },
);

it('guesses only zones that it would accept', () => {
  const zones = [...Object.keys(ZONE_ALIASES), ...[...FRACTIONAL_OFFSETS.values()].flat()];
  expect(zones.filter((zone) => !isZone(zone))).toEqual([]);
});

it('gives each offset a zone that has it', () => {
  const whole = range(27).flatMap((index) => (index === 12 ? [] : `${index < 12 ? '' : '+'}${index - 12}`));
  for (const offset of [...whole, ...FRACTIONAL_OFFSETS.keys()]) {
    const format = new Intl.DateTimeFormat('en', { timeZone: guessZones(offset)[0], timeZoneName: 'shortOffset' });
    const offsets = [0, 6].map((month) => format.formatToParts(Date.UTC(2027, month)).at(-1).value);
    expect(offsets).toContain(`GMT${offset}`);
  }
});
