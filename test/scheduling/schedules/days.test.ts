import { beforeEach, describe, expect, it } from 'vitest';
import { endOfDay, startOfDay } from '../../../lib/scheduling/schedules/days.ts';
import { belfry } from '../../apps/cli/support.ts';
import { at, useWorld, WORKFLOW } from '../../support/world.ts';

it.each([
  ['Asia/Tokyo', '2027-01-05', '2027-01-04T15:00Z', 24],
  ['Europe/Berlin', '2027-03-28', '2027-03-27T23:00Z', 23],
  ['Europe/Berlin', '2027-10-31', '2027-10-30T22:00Z', 25],
  // Midnight is skipped; midnight comes twice; the hour before midnight comes twice; the whole day is skipped.
  ['America/Sao_Paulo', '2018-11-04', '2018-11-04T03:00Z', 23],
  ['America/Havana', '2023-11-05', '2023-11-05T04:00Z', 25],
  ['America/Sao_Paulo', '2019-02-16', '2019-02-16T02:00Z', 25],
  ['Pacific/Apia', '2011-12-30', '2011-12-30T10:00Z', 0],
])('in %s, %s starts at %s and has %i hours', (zone, day, start, hours) => {
  expect([startOfDay(day, zone), endOfDay(day, zone) + 1]).toEqual([at(start), at(start) + hours * 3_600_000]);
});

describe('first_day and last_day', () => {
  const world = useWorld();
  beforeEach(() => world.addRepo());

  const NOON = '/api/v1/schedules/acme/app/noon';
  const iso = (seconds) => new Date(seconds * 1000).toISOString().slice(0, 16);
  const cli = (line) => {
    const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, BELFRY_ORG: 'acme', BELFRY_REPO: 'app' };
    return belfry(line, { env, fetch: world.fetch, clock: world.clock });
  };

  it('fire from the first minute of the first day to the last minute of the last', async () => {
    const day = { first_day: '2027-01-05', last_day: '2027-01-05' };
    await world.addSchedule({ entry: 'TZ=Asia/Tokyo 0,59 0,23 * * *', catch_up: 'all', ...day });
    world.time = at('14:58:00');
    await world.passTo('15:01:00');
    world.time = at('2027-01-05T14:58:00Z');
    await world.passTo('2027-01-05T15:02:00Z');
    expect((await world.fires()).map((fire) => iso(fire.scheduled_for))).toEqual([
      '2027-01-04T15:00',
      '2027-01-04T15:59',
      '2027-01-05T14:00',
      '2027-01-05T14:59',
    ]);
    expect(await world.ok('GET', NOON)).toMatchObject({ ...day, starts_at: 0, ends_at: 0, next_run: 0, ended: true });
  });

  it('follow a change of zone, yield to a stricter instant, and are cleared by null', async () => {
    const nextRun = async (fields) => iso((await world.ok('PATCH', NOON, fields)).next_run);
    await world.addSchedule({ entry: '0 4 * * *', first_day: '2027-01-09' });
    expect(await nextRun({ timezone: 'Asia/Tokyo' })).toBe('2027-01-08T19:00');
    expect(await nextRun(await world.ok('GET', NOON))).toBe('2027-01-08T19:00');
    expect(await nextRun({ starts_at: '2027-01-09T00:00:00Z' })).toBe('2027-01-09T19:00');
    expect(await nextRun({ starts_at: null, first_day: null })).toBe('2027-01-04T19:00');
  });

  it('drop a slot that is already queued', async () => {
    await world.addSchedule();
    await world.ok('PATCH', NOON, { first_day: '2027-01-05' });
    await world.passTo('12:00:05');
    expect(await world.fires()).toEqual([]);
  });

  it('refuse what is no day, and say which field takes one', async () => {
    await world.addSchedule({ first_day: '2027-02-01' });
    for (const [fields, error] of [
      [{ last_day: '2027-02-30' }, /^last_day: expected a real date/],
      [{ last_day: '2027-02-03T00:00:00Z' }, /^last_day: expected a real date/],
      [{ first_day: '0027-02-03' }, /^first_day: expected a date from 1970/],
      [{ last_day: '2027-01-31' }, /^last_day: is before first_day$/],
      [{ ends_at: '2027-03-01' }, /^ends_at: [^;]*; for a whole day, use last_day$/],
    ]) {
      expect(await world.api('PATCH', NOON, fields)).toMatchObject({
        status: 400,
        body: { error: expect.stringMatching(error) },
      });
    }
  });

  it('are offered by the CLI, which says how it read an instant and that no slot is left', async () => {
    const add = ['add', 'schedule', '-s', 'noon', '-w', WORKFLOW, '-e', '0 4 5 1 *', '--ends-at', '2027-01-05'];
    expect((await cli(add)).stderr.split('\n')).toEqual([
      'warning: The schedule has no slot left, so it will not fire: it ends at 2027-01-05T00:00:00Z, and the entry next names 2027-01-05T04:00:00Z.',
      "--ends-at was read as 2027-01-05T00:00:00Z. For a whole day in the schedule's zone, use --last-day.",
      '',
    ]);
    expect((await cli('get schedules')).stdout).toContain('no slot left');
    expect((await cli('get fires -s noon')).stderr).toContain('no slot left');

    const fixed = await cli('update schedule -s noon --ends-at none --last-day 2027-01-05');
    expect(fixed.stdout).toMatch(/Last day: +2027-01-05\n[^]*Next run: +2027-01-05T04:00:00Z/);
    expect(fixed.stderr).toBe('');
    const wrong = await cli('update schedule -s noon --first-day 2027-02-30');
    expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining('Expected a real date') });
  });
});
