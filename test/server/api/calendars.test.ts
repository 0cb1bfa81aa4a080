import { beforeEach, expect, it } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { ics, sample } from '../../formats/calendar/support.ts';
import { CALENDARS, NOON, story } from '../../scheduling/calendars/support.ts';
import { useWorld } from '../../support/world.ts';
import { holder } from '../../tenants/access/support.ts';

const world = useWorld();
const FREEZE = `${CALENDARS}/freeze`;
const TODAY = { from: '2027-01-04', to: '2027-01-04', reason: 'Release' };
const writesOf = (command) =>
  world.calls.filter(
    (call) =>
      call.command === command && /calendar-events#/.test(JSON.stringify(call.input.Item?.pk ?? call.input.Key)),
  );

beforeEach(async () => {
  await world.addRepo();
  await world.ok('POST', CALENDARS, { name: 'Freeze', events: [TODAY] });
});

it('adds, lists, replaces and removes calendars, leaves no events behind, and audits it', async () => {
  expect((await world.api('POST', CALENDARS, { name: 'freeze', events: [] })).status).toBe(409);
  await world.ok('POST', CALENDARS, { name: 'berlin', ics: sample('google') });
  expect(await world.ok('GET', '/api/v1/calendars/ACME')).toMatchObject([
    { name: 'berlin', event_count: 6, last_day: '2028-01-03', horizon: '' },
    { name: 'freeze', event_count: 1 },
  ]);
  const read = await world.ok('GET', `${CALENDARS}/berlin`);
  expect((await world.ok('PUT', FREEZE, read)).events).toEqual(read.events);
  for (const name of ['freeze', 'berlin']) await world.ok('DELETE', `${CALENDARS}/${name}`);
  expect([await world.ok('GET', CALENDARS), (await world.api('GET', FREEZE)).status]).toEqual([[], 404]);
  expect([writesOf('PutItem').length, writesOf('DeleteItem').length]).toEqual([3, 3]);
  const audit = await world.ok('GET', '/api/v1/audit?org=acme');
  expect(audit.filter(({ target }) => target === FREEZE).map(({ action }) => action.split(' ')[0])).toEqual([
    'DELETE',
    'PUT',
    'POST',
  ]);
});

const longReasons = range(1000).map((index) => ({ from: '2027-05-01', reason: String(index).padEnd(200, '.') }));

it.each([
  ['a file that is cut off', { ics: sample('google').slice(0, 396) }, 400, 'ics: line 8: "VEVENT" has no END'],
  ['a file over 2 MiB', { ics: ics(`DTSTART:20270501 DESCRIPTION:${'x'.repeat(2 ** 21)}`) }, 413, 'larger than 2 MiB'],
  ['too many repeats', { ics: ics(...range(2).map(() => 'DTSTART:20270501 RRULE:FREQ=DAILY')) }, 413, 'more than 5000'],
  ['too many events', { events: range(5001).map(() => TODAY) }, 400, 'events: at most 5000'],
  ['too much text', { events: longReasons }, 413, 'more than 120 KiB'],
  ['a wrong date', { events: [TODAY, { from: '2027-13-01' }] }, 400, 'events.1.from: expected a real date'],
  ['a reversed range', { events: [{ from: '2027-02-01', to: '2027-01-01' }] }, 400, 'events.0: ends before it starts'],
  ['no contents', {}, 400, 'give either events or ics'],
])('refuses %s, and keeps the old calendar in force', async (_, body, status, message) => {
  await world.addSchedule({ except: ['freeze'] });
  expect(await world.api('PUT', FREEZE, body)).toMatchObject({
    status,
    body: { error: expect.stringContaining(message) },
  });
  await world.passTo('12:00:01');
  expect(await story(world)).toEqual(['04T12:00 skipped excepted by the calendar freeze: Release']);
});

it('stores the largest calendar within the limits of an item, and a herd reads its events once', async () => {
  const events = range(5000).map((index) => {
    const from = new Date(world.time + index * DAY).toISOString();
    return { from, to: from, reason: String(index).padEnd(23, '.') };
  });
  await world.ok('PUT', FREEZE, { events });
  for (const index of range(12)) await world.addSchedule({ name: `s${index}`, except: ['freeze'] });
  await world.passTo('12:00:01');
  expect(await story(world, 's11')).toEqual([expect.stringContaining('skipped excepted by the calendar freeze: 0...')]);
  const reads = world.calls.filter(
    ({ command, input }) => command === 'BatchGetItem' && JSON.stringify(input).includes('calendar-events#'),
  );
  // One is for the calendar that this one replaced.
  expect(reads).toHaveLength(2);
});

it('keeps the old calendar if a save dies before it is in force', async () => {
  world.crashOnce(({ input }) => input.Item?.pk.S === 'calendars#acme');
  await world.api('PUT', FREEZE, { events: [] }).catch(() => undefined);
  expect((await world.ok('GET', FREEZE)).events).toEqual([TODAY]);
});

it('loses none of the events that are added at the same time, and refuses to remove one that it does not have', async () => {
  await Promise.all(range(4).map((index) => world.ok('PATCH', FREEZE, { add: [{ from: `2027-02-0${index + 1}` }] })));
  await expect(world.ok('PATCH', FREEZE, { remove: [{ from: '2027-03-01' }] })).rejects.toThrow(
    'no event of exactly 2027-03-01',
  );
  expect((await world.ok('GET', FREEZE)).event_count).toBe(5);
});

it('refuses to remove a calendar while a schedule names it', async () => {
  await world.addSchedule({ except: ['freeze'], active: false });
  await expect(world.ok('DELETE', FREEZE)).rejects.toThrow('409 the calendar "freeze" is used by acme/app/noon');
  await world.ok('PATCH', NOON, { except: null });
  await world.ok('DELETE', FREEZE);
});

it('warns of a calendar whose days have all passed, on the schedules that name it too', async () => {
  world.time += 3 * DAY;
  const warnings = ['The calendar "freeze" has no day after 2027-01-04, so it no longer skips anything.'];
  expect([await world.ok('GET', FREEZE), await world.addSchedule({ except: ['freeze'] })]).toMatchObject([
    { warnings },
    { warnings },
  ]);
});

it.each([
  [{ role: 'admin', org: 'acme' }, 200, 200],
  [{ role: 'viewer', org: 'acme' }, 200, 403],
  [{ role: 'admin', org: 'acme', repo: 'app' }, 200, 404],
  [{ role: 'admin', org: 'rival', repo: 'app' }, 404, 404],
])('lets %j read with %i and write with %i', async (scope, read, write) => {
  await world.addRepo('rival/app');
  const call = await holder(world, scope);
  const replies = [
    await call('GET', '/calendars/acme'),
    await call('GET', '/calendars/acme/freeze'),
    await call('GET', '/schedules/preview?entry=@daily&org=acme&except=freeze'),
    await call('PUT', '/calendars/acme/freeze', { events: [] }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([read, read, read, write]);
});

it("does not let a schedule use another org's calendar", async () => {
  await world.addRepo('rival/app');
  await expect(world.addSchedule({ except: ['freeze'] }, 'rival/app')).rejects.toThrow('the org rival has no calendar');
});
