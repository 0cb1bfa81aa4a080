import fc from 'fast-check';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { parseCron } from '../../../lib/formats/cron/cron.ts';
import { belfry } from '../../apps/cli/support.ts';
import { ONE_JOB, useWorld } from '../../support/world.ts';

it.each([
  ['* 10 * * *', /60 times.*use "0 10 \* \* \*"/],
  ['* */1 * * *', /60 times/],
  ['*/1 4 * * *', /60 times.*use "0 4 \* \* \*"/],
  ['TZ=Europe/Oslo * 10 * * *', /use "TZ=Europe\/Oslo 0 10 \* \* \*"/],
  ['* * * * 0', /1,440 builds.*use "0 0 \* \* 0"/],
  ['* * 1 * *', /1,440 builds/],
  ['* * * 1 *', /1,440 builds/],
  ['* * * * MON-FRI', /1,440 builds/],
  ['* * */1 * *', /1,440 builds/],
  ['0 * * * 0', /24 times.*use "0 0 \* \* 0"/],
  ['30 * 1,15 * *', /24 times/],
  ['0 * */2 * *', /24 times/],
  ['0 0 * */3 *', /every day of each month.*use "0 0 1 \*\/3 \*"/],
  ['0 0 * */1 *', /every day of each month/],
  ['0 0 * JAN *', /every day of each month/],
  ['0 0 31W * *', /no 31st.*use "0 0 LW \* \*"/],
  ['0 0 15W * FRI', /Either day field.*Spring need both/],
  ['*/90 * * * *', /"\*\/90" is wider/],
  ['H/90 * * * *', /"H\/90" is wider/],
  ['*/45 * * * *', /names 0, 45, so one gap is shorter/],
  ['0 */23 * * *', /names 0, 23/],
  ['0 0 */14 * *', /names 1, 15, 29/],
  ['0 4 1-7 * MON', /Either day field.*use "0 4 \* \* MON#1"/],
  ['0 4 8-14 * 2', /use "0 4 \* \* TUE#2"/],
  ['0 4 1-7,15-21 * 7', /use "0 4 \* \* SUN#1,SUN#3"/],
  ['0 4 25-31 * FRI', /last such weekday.*use "0 4 \* \* 5L"/],
  ['0 4 */14 * 4', /Either day field.*Vixie cron/],
  ['0 4 1 * */2', /Either day field.*Vixie cron/],
  ['0 0 13 * FRI', /Either day field.*Jenkins and Spring/],
  ['0 12 1/1 * MON', /Either day field/],
  ['0 4 ? * 2-6', /names TUE-SAT.*use "0 4 \* \* MON-FRI"/],
  ['0 4 ? * 6#3', /names SAT.*use "0 4 \* \* FRI#3"/],
  ['TZ=EST @daily', /no summer time.*America\/New_York/],
  ['CRON_TZ=mst @daily', /MST has no summer time.*America\/Denver/],
  ['TZ=Etc/GMT+5 @daily', /behind UTC/],
])('warns of %s', (entry, message) => {
  expect(parseCron(entry).warnings).toEqual([expect.stringMatching(message)]);
});

it.each([
  '* * * * *',
  '* 9-17 * * *',
  '* 9-17 * * 1-5',
  '0 * * * MON-FRI',
  '0 * * * 0,6',
  '*/15 4 * * *',
  '*/5 * * * 0',
  '0 4 * 6-8 *',
  '0 4 * 1 MON',
  '*/60 */24 * * *',
  '0 */5 * * *',
  '0 0 */2 * *',
  '0 0 */1 * 1',
  '0 0 ? * MON',
  '0 0 ? * 0,6',
  '0 0 * * 1#2',
  'H/15 * * * *',
  '@hourly',
  '@monthly',
  '@yearly',
  'TZ=America/Panama @daily',
  'TZ=CET @daily',
  'TZ=EST5EDT @daily',
])('has no warning for %s', (entry) => {
  expect(parseCron(entry).warnings).toEqual([]);
});

it('warns of an overruled prefix, and not of what that zone would do', () => {
  expect(parseCron('TZ=EST @daily', { timezone: 'UTC' }).warnings).toEqual([expect.stringContaining('is used, not')]);
});

it('suggests, for both day fields, exactly the days on which both match', () => {
  const someOf = (values) => fc.subarray(values, { minLength: 1, maxLength: 3 });
  const property = fc.property(someOf(range(5)), someOf(range(7)), (weeks, weekdays) => {
    const dates = weeks.map((week) => `${week * 7 + 1}-${Math.min(31, week * 7 + 7)}`);
    const [warning] = parseCron(`0 0 ${dates} * ${weekdays}`).warnings;
    const suggested = parseCron(/use "(.*)"/.exec(warning)[1]);
    return range(365).every((index) => {
      const day = new Date(Date.UTC(2027, 0) + index * DAY);
      const both = weeks.includes(Math.floor((day.getUTCDate() - 1) / 7)) && weekdays.includes(day.getUTCDay());
      return suggested.names(day.getTime()) === both;
    });
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

describe('the warnings of an entry and of a separate timezone', () => {
  const BOTH = /1,440 builds[^]*America\/New_York/;

  it('come from belfry next', async () => {
    expect((await belfry(['next', '* * * * 0', '--timezone', 'EST'])).stderr).toMatch(BOTH);
  });

  it('come from belfry check', async () => {
    const cwd = mkdtempSync(join(tmpdir(), 'belfry-cron-'));
    onTestFinished(() => rmSync(cwd, { recursive: true }));
    const on = "{ schedule: [{ cron: '* * * * 0', timezone: EST }] }";
    writeFileSync(join(cwd, 'nightly.yml'), ONE_JOB.replace('workflow_dispatch', on));
    const { code, stdout, stderr } = await belfry('check nightly.yml', { cwd });
    expect([code, stdout + stderr]).toEqual([0, expect.stringMatching(BOTH)]);
  });

  describe('on a server', () => {
    const world = useWorld();

    it('come from saving a schedule', async () => {
      await world.addRepo();
      expect((await world.addSchedule({ entry: '* * * * 0', timezone: 'EST' })).warnings.join()).toMatch(BOTH);
    });

    it('come from the preview', async () => {
      const { warnings } = await world.ok('GET', '/api/v1/schedules/preview?entry=*+*+*+*+0&timezone=EST');
      expect(warnings.join()).toMatch(BOTH);
    });
  });
});
