import { Readable } from 'node:stream';
import { expect, it } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { ics, sample } from '../../formats/calendar/support.ts';
import { NOON, story } from '../../scheduling/calendars/support.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry } from './support.ts';

const [here, there] = [useWorld(), useWorld()];
const on = (world, line, input = '') =>
  belfry(line, {
    env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_ORG: 'acme' },
    fetch: world.fetch,
    stdin: Readable.from([input]),
  });
const refusal = (message) => ({ code: 1, stderr: expect.stringContaining(message) });

it('adds, changes, shows and removes a calendar of dates', async () => {
  const calendar = (verb, ...flags) => on(here, [verb, 'calendar', '--name', 'freeze', ...flags]);
  await calendar('add', '--date', '2027-12-20..2028-01-03 Year-end freeze', '--date', '2027-05-01');
  await calendar('update', '--add-date', '2027-06-14=Migration, part 1', '--remove-date', '2027-05-01');
  expect((await calendar('view')).stdout).toMatch(
    /REASON\n2027-06-14 +Migration, part 1\n2027-12-20..2028-01-03 +Year-end freeze\n$/,
  );
  expect((await on(here, 'get calendars')).stdout).toMatch(/^freeze +2 +2028-01-03/m);
  expect(await calendar('update', '--date', '2027-12-20 - 2028-01-03')).toMatchObject(refusal('Write a range as'));
  expect(await on(here, 'update calendar --name freze --date 2027-05-01')).toMatchObject(
    refusal('no calendar named "freze"'),
  );
  expect((await calendar('remove')).stdout).toBe('calendar freeze deleted\n');
});

it('uploads a file in UTF-16, and names the line of a broken one', async () => {
  const file = Buffer.from(`\ufeff${sample('outlook')}`, 'utf16le');
  expect((await on(here, 'add calendar --name us --from-file -', file)).stdout).toMatch(/Events: +5/);
  expect(await on(here, 'update calendar --name us --from-file -', ics('DTSTART:2027'))).toMatchObject(
    refusal('line 3: DTSTART'),
  );
});

it('previews dates and a file without a server', async () => {
  const flags = ['--from', '2027-11-23', '-n', '2', '--except', '2027-11-24,2027-11-27..2027-11-28', '--json'];
  const next = (...more) => belfry(['next', '0 9 * * *', ...flags, ...more], { cwd: 'test/formats/calendar' });
  expect(JSON.parse((await next('--calendar', 'outlook.ics')).stdout)).toEqual({
    next: ['2027-11-23T09:00:00Z', '2027-11-29T09:00:00Z'],
    description: expect.stringMatching(/except on 2027-11-24, .* the days of the calendar in outlook.ics$/),
  });
  expect(await next('--except', 'holidays')).toMatchObject(refusal('Give its file as --calendar'));
});

it("reads the end of a pause in the schedule's zone, as the API does, and a duration in weeks", async () => {
  await here.addRepo();
  await here.addSchedule({ timezone: 'Asia/Tokyo' });
  await on(here, 'update schedule --repo app --name noon --paused-until 2027-01-06T09:30 --expect-success-within 2w');
  expect(await here.ok('GET', NOON)).toMatchObject({
    paused_until: Date.parse('2027-01-06T00:30Z') / 1000,
    expect_success_within: 14 * 86_400,
  });
});

it('exports calendars and pauses, and imports them also after a pause has ended', async () => {
  await here.addRepo();
  await on(here, 'add calendar --name days --from-file -', ics('DTSTART:20270106 RRULE:FREQ=YEARLY SUMMARY:Epiphany'));
  await here.addSchedule({ except: ['days'] });
  await here.addSchedule({ name: 'later', paused_until: '2027-02-01' });
  const { stdout: paused } = await on(
    here,
    'update schedule --repo app --name noon --paused-until 2027-01-05 --note move',
  );
  expect(paused).toMatch(/Paused until: +2027-01-05T00:00:00Z\n[^]*Next run: +2027-01-05T12:00:00Z/);
  const { stdout: file } = await on(here, 'export');

  there.host.push('acme/app', { [WORKFLOW]: ONE_JOB });
  there.time += 2 * DAY;
  expect((await on(there, 'import -', file)).code).toBe(0);
  expect(await on(there, 'import -', file)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('days: is there already'),
  });
  const [before, after] = [JSON.parse(file), JSON.parse((await on(there, 'export')).stdout)];
  expect(after.calendars).toEqual(before.calendars);
  expect(after.calendars).toMatchObject([{ horizon: '2037-12-31' }]);
  expect(after.repos[0].schedules[1]).toEqual(before.repos[0].schedules[1]);
  expect(await there.ok('GET', NOON)).toMatchObject({ active: true, pause_note: '' });
  await there.pass(120_000);
  expect(await story(there)).toEqual(['06T12:00 skipped excepted by the calendar days: Epiphany']);
});
