import { beforeEach, describe, expect, it } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { range } from '../../../lib/base/collections.ts';
import { scheduleKey } from '../../../lib/platform/keys.ts';
import { ics } from '../../formats/calendar/support.ts';
import { ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { github } from '../../tenants/hosts/github-dialect.ts';
import { CI, useForge, workflow } from '../../tenants/hosts/support.ts';
import { CALENDARS, declare, jan, NOON, passSlot, story } from './support.ts';

const world = useWorld();
const setCalendar = (events) => world.ok('PUT', `${CALENDARS}/holidays`, { events });
const EPIPHANY = { from: '2027-01-06', reason: 'Epiphany' };
const passNoons = async (...days) => {
  for (const day of days) await passSlot(world, jan(`${day}T12:00`));
};
const calendarReads = () =>
  world.calls.filter(({ by, input }) => by !== 'api' && /"calendar(s|-events)#/.test(JSON.stringify(input)));

describe('on runners', () => {
  beforeEach(() => world.addRepo());

  it('skips the slots of dates, ranges and calendars with the reason, and builds the others on time', async () => {
    await setCalendar([EPIPHANY]);
    expect(await world.addSchedule({ except: [' 2027-01-04', '2027-01-07 .. 2027-01-08', 'Holidays'] })).toMatchObject({
      except: ['2027-01-04', '2027-01-07..2027-01-08', 'holidays'],
      description: expect.stringMatching(
        /, except on 2027-01-04, from 2027-01-07 to 2027-01-08 and on the days of the calendar holidays$/,
      ),
      next_run: jan('05T12:00') / 1000,
    });
    await passNoons('04', '05');
    expect(await world.ok('GET', '/api/v1/schedules')).toMatchObject([{ next_run: jan('09T12:00') / 1000 }]);
    await passNoons('06', '07', '08', '09');
    expect(await story(world)).toEqual([
      '04T12:00 skipped excepted by the schedule: 2027-01-04',
      '05T12:00 started',
      '06T12:00 skipped excepted by the calendar holidays: Epiphany',
      '07T12:00 skipped excepted by the schedule: 2027-01-07..2027-01-08',
      '08T12:00 skipped excepted by the schedule: 2027-01-07..2027-01-08',
      '09T12:00 started',
    ]);
    expect(await world.runs()).toHaveLength(2);
    expect((await world.fires()).at(-1).late_ms).toBe(0);
  });

  it("goes by the day of the slot in the schedule's zone, for dates and for events with times", async () => {
    await setCalendar([{ from: '2027-01-04T09:00:00Z', to: '2027-01-04T10:00:00Z', reason: 'Migration' }]);
    // Noon in UTC is 01:00 on the next day in Auckland.
    const auckland = { entry: '0 1 * * *', timezone: 'Pacific/Auckland' };
    await world.addSchedule({ name: 'a', ...auckland, except: ['2027-01-04', 'holidays'] });
    await world.addSchedule({ name: 'b', ...auckland, except: ['2027-01-05'] });
    await world.addSchedule({ name: 'c', except: ['holidays'] });
    await passNoons('04');
    const outcomes = await Promise.all(['a', 'b', 'c'].map(async (name) => (await world.fires(name))[0].outcome));
    expect(outcomes).toEqual(['started', 'skipped', 'skipped']);
  });

  it('counts a calendar that changes after the slot was queued, either way', async () => {
    await setCalendar([{ from: '2027-01-05' }]);
    await world.addSchedule({ except: ['holidays'] });
    await world.passTo('11:59:59');
    await world.ok('PATCH', `${CALENDARS}/holidays`, { add: [{ from: '2027-01-04', reason: 'Incident' }] });
    await passNoons('04');
    await passSlot(world, jan('05T11:59:58'));
    await world.ok('PATCH', `${CALENDARS}/holidays`, { remove: [{ from: '2027-01-05' }] });
    await passNoons('05');
    expect(await story(world)).toEqual([
      '04T12:00 skipped excepted by the calendar holidays: Incident',
      '05T12:00 started',
    ]);
  });

  it('takes 1,000 dates, keeps them out of the due index, and reads no calendar for them', async () => {
    await setCalendar([EPIPHANY]);
    const except = range(1000).map((index) => new Date(jan('04T00:00') + index * DAY).toISOString().slice(0, 10));
    const { id, next_run, description } = await world.addSchedule({ except });
    expect([next_run, description]).toEqual([
      (jan('04T12:00') + 1000 * DAY) / 1000,
      expect.stringMatching(/1000 dates$/),
    ]);
    await passNoons('04');
    expect(await story(world)).toEqual(['04T12:00 skipped excepted by the schedule: 2027-01-04']);
    expect(JSON.stringify((await world.context.table.get(scheduleKey(1, id))).timing)).not.toContain('2027-01');
    expect(calendarReads()).toEqual([]);
  });

  it('skips a slot of several branches once, before it lists them', async () => {
    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB }, 'release/1');
    await world.addSchedule({ branches: ['main', 'release/*'], except: ['2027-01-04'] });
    await passNoons('04', '05');
    expect((await world.fires()).map(({ outcome }) => outcome)).toEqual(['skipped', 'started', 'started']);
  });

  it.each([
    [['2027-02-30'], 'except.0: "2027-02-30" has a date that does not exist'],
    [['2027-05-01', '1/5/2027'], 'except.1: "1/5/2027" is not a date such as'],
    [['2027-12-20..'], 'needs both ends'],
    [['2028-01-03..2027-12-20'], 'ends before it starts'],
    [range(11).map((index) => `c${index}`), 'at most 10 calendars'],
    [['holydays'], 'except: the org acme has no calendar named "holydays"; it has holidays'],
  ])('refuses the except %j', async (except, message) => {
    await setCalendar([]);
    await world.addSchedule();
    const added = await world.api('POST', '/api/v1/schedules/acme/app', { name: 'other', entry: '@daily', except });
    for (const reply of [added, await world.api('PATCH', NOON, { except })]) {
      expect(reply).toMatchObject({ status: 400, body: { error: expect.stringContaining(message) } });
    }
  });

  it("reports a file's missing calendar, fails its slots, and recovers once it is added", async () => {
    const missing = expect.stringContaining('has no calendar named "holidays"');
    const { problems } = await declare(world, { except: ['2027-01-04', 'holidays'] });
    expect(problems).toMatchObject([{ severity: 'error', line: 2, message: missing }]);
    expect((await world.ok('GET', NOON)).warnings).toEqual([missing]);
    await passNoons('04', '05');
    await setCalendar([EPIPHANY]);
    await world.settle();
    expect((await world.ok('GET', '/api/v1/repos/acme/app')).problems).toEqual([]);
    await passNoons('06', '07');
    expect(await world.fires()).toMatchObject([
      { outcome: 'skipped' },
      { outcome: 'failed', reason: missing },
      { outcome: 'skipped' },
      { outcome: 'started' },
    ]);
  });

  it("warns a year before a calendar's horizon, and fails the slots after it", async () => {
    const file = { ics: ics('DTSTART:20271225 RRULE:FREQ=YEARLY SUMMARY:Christmas') };
    expect(await world.ok('PUT', `${CALENDARS}/holidays`, file)).toMatchObject({ horizon: '2037-12-31', warnings: [] });
    const runsOut = expect.stringContaining('only up to 2037-12-31');
    world.time = Date.parse('2037-12-31T11:00Z');
    expect((await world.addSchedule({ except: ['holidays'] })).warnings).toEqual([runsOut]);
    await passSlot(world, Date.parse('2037-12-31T12:00Z'));
    await passSlot(world, Date.parse('2038-01-01T12:00Z'));
    expect(await world.ok('PUT', `${CALENDARS}/holidays`, file)).toMatchObject({ horizon: '2048-12-31' });
    await passSlot(world, Date.parse('2038-01-02T12:00Z'));
    expect(await world.fires()).toMatchObject([
      { outcome: 'started' },
      { outcome: 'failed', reason: runsOut },
      { outcome: 'started' },
    ]);
  });

  it('leaves excepted slots out of previews and the forecast, and warns if none is left', async () => {
    await setCalendar([EPIPHANY]);
    const query = 'entry=0 12 * * *&except=2027-01-07..2027-01-09,holidays&paused_until=2027-01-05';
    const { next } = await world.ok('GET', `/api/v1/schedules/preview?${query}&org=acme`);
    expect(next.slice(0, 2)).toEqual([jan('05T12:00') / 1000, jan('10T12:00') / 1000]);
    expect((await world.api('GET', `/api/v1/schedules/preview?${query}`)).body.error).toMatch(/^org: is required/);

    await setCalendar([{ from: '2027-01-05' }]);
    await world.addSchedule({ entry: '0 * * * *', except: ['holidays'] });
    const { counts } = await world.ok('GET', '/api/v1/schedules/forecast');
    expect(counts.reduce((sum, count) => sum + count)).toBe(12);
    expect(await world.ok('PATCH', NOON, { first_day: '2027-01-05', last_day: '2027-01-05' })).toMatchObject({
      next_run: 0,
      warnings: [expect.stringContaining('it will build nothing')],
    });
  });

  it('holds an entry to the minimum interval whatever it excepts', async () => {
    world.configure({ BELFRY_MIN_INTERVAL: '2d' });
    await expect(world.addSchedule({ except: ['2027-01-01..2099-01-01'] })).rejects.toThrow('400 entry:');
  });

  it('does not backfill an excepted slot until it is no longer excepted', async () => {
    await setCalendar([{ from: '2027-01-03', reason: 'Freeze' }]);
    await world.addSchedule({ except: ['holidays'] });
    const backfill = () =>
      world.ok('POST', `${NOON}/backfill`, { from: '2027-01-02T00:00:00Z', to: '2027-01-04T00:00:00Z' });
    const kept = { action: 'keep', reason: 'excepted by the calendar holidays: Freeze' };
    expect(await backfill()).toMatchObject([{ action: 'run', reason: '' }, kept]);
    // The slot of the 2nd is queued now, and is excepted before a worker gets to it.
    await setCalendar([{ from: '2027-01-02' }]);
    expect(await backfill()).toMatchObject([{ action: 'keep' }, { action: 'run' }]);
    await world.settle();
    expect(await story(world)).toEqual(['02T12:00 skipped excepted by the calendar holidays', '03T12:00 started']);
  });

  describe('after an outage from the 4th to the 8th', () => {
    const SKIPPED = 'skipped excepted by the calendar holidays: Off';
    const outcomes = async () => (await story(world)).map((line) => line.replace(/ (Belfry was not|reached).*/, ''));

    async function outage(fields, ...days) {
      await setCalendar(days.map((day) => ({ from: `2027-01-${day}`, reason: 'Off' })));
      world.time = jan('04T13:00');
      await world.addSchedule({ except: ['holidays'], ...fields });
      world.time = jan('08T15:00');
      await world.passTo(jan('08T15:02'));
    }

    it.each([
      ['latest', ['05', '08'], [`05T12:00 ${SKIPPED}`, '06T12:00 missed', '07T12:00 started', `08T12:00 ${SKIPPED}`]],
      ['all', ['06', '07'], ['05T12:00 started', `06T12:00 ${SKIPPED}`, `07T12:00 ${SKIPPED}`, '08T12:00 started']],
      ['none', ['06', '07'], ['05T12:00 missed', `06T12:00 ${SKIPPED.replace(' ', ' x2 ')}`, '08T12:00 missed']],
    ])('catch_up %s builds no excepted slot, and calls none missed', async (catch_up, days, expected) => {
      world.configure({ BELFRY_CATCH_UP_WINDOW: '7d' });
      await outage({ catch_up }, ...days);
      expect(await outcomes()).toEqual(expected);
    });

    it('finds the latest slot behind more excepted ones than it would catch up on', async () => {
      await outage({ catch_up: 'latest', entry: '*/20 * * * *' }, '07', '08');
      expect(await world.runs()).toMatchObject([{ scheduled_for: jan('06T23:40') / 1000 }]);
    });

    it('reports nothing missed if every slot was excepted', async () => {
      await outage({}, '05', '06', '07', '08');
      expect(await outcomes()).toEqual([`05T12:00 ${SKIPPED.replace(' ', ' x4 ')}`]);
      expect([(await world.ok('GET', NOON)).error, world.metrics.FiresMissed]).toEqual(['', undefined]);
    });
  });
});

describe('on the git host', () => {
  const hub = useForge(world, github);

  it('forwards no excepted slot', async () => {
    hub.forge.push(hub.repo, { [CI]: workflow('workflow_dispatch') });
    await setCalendar([{ from: '2027-01-04', reason: 'Freeze' }]);
    await world.addSchedule({ target: 'host', workflow: CI, except: ['holidays'] });
    await passNoons('04', '05');
    expect(await story(world)).toEqual([
      '04T12:00 skipped excepted by the calendar holidays: Freeze',
      '05T12:00 forwarded',
    ]);
    expect(hub.forge.hostRuns).toHaveLength(1);
  });
});
