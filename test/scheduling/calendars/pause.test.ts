import { beforeEach, describe, expect, it } from 'vitest';
import { useWorld } from '../../support/world.ts';
import { declare, jan, NOON, passSlot, story } from './support.ts';

const world = useWorld();
const patch = (body) => world.ok('PATCH', NOON, body);
const show = () => world.ok('GET', NOON);
const seconds = (time) => jan(time) / 1000;
const RUNNING = { active: true, paused_until: 0, pause_note: '' };

beforeEach(() => world.addRepo());

it('resumes by itself, with the slot at the very end of the pause on time', async () => {
  await world.addSchedule({ entry: '* 12 * * *' });
  await world.passTo('12:00:40');
  // The slots of 12:01 and 12:02 are queued by now.
  expect(await patch({ paused_until: '2027-01-04T12:05:00Z', pause_note: 'deploy' })).toMatchObject({
    active: false,
    pause_note: 'deploy',
    paused_until: seconds('04T12:05'),
    next_run: seconds('04T12:05'),
  });
  await world.passTo('12:06:01');
  expect(await story(world)).toEqual(['04T12:00 started', '04T12:05 started', '04T12:06 started']);
  expect((await world.fires()).map(({ late_ms }) => late_ms)).toEqual([0, 0, 0]);
  expect(await show()).toMatchObject(RUNNING);
  expect(await patch({ active: false })).toMatchObject({ active: false, paused_until: 0, pause_note: '' });
});

it('fires a slot once if it was queued before a short pause and comes after it', async () => {
  await world.addSchedule();
  await patch({ paused_until: seconds('04T11:59') });
  await world.passTo('12:03:00');
  expect(await story(world)).toEqual(['04T12:00 started']);
});

it.each([
  ['2027-01-06', '05T15:00'],
  ['2027-01-06T09:30', '06T00:30'],
  [' 2027-01-06 09:30 ', '06T00:30'],
  ['2027-01-06T09:30:00+01:00', '06T08:30'],
  ['2027-01-06T09:30+01:00', '06T08:30'],
  ['2027-01-06t09:30z', '06T09:30'],
])("reads %s in the schedule's zone unless it has an offset", async (paused_until, expected) => {
  expect((await world.addSchedule({ timezone: 'Asia/Tokyo', paused_until })).paused_until).toBe(seconds(expected));
});

it.each(['tomorrow', '2027-02-30', '2027-01-06T25:00', '1969-12-31', true])('refuses %s', async (paused_until) => {
  await expect(world.addSchedule({ paused_until })).rejects.toThrow('400 paused_until: expected a real date');
});

it('keeps the pause through an edit and an outage, and catches up only on what came after it', async () => {
  await world.addSchedule({ paused_until: '2027-01-07', catch_up: 'none' });
  expect(await patch({ entry: '0 9 * * *' })).toMatchObject({ active: false, next_run: seconds('07T09:00') });
  expect((await world.ok('GET', '/api/v1/schedules/forecast')).counts).not.toContain(1);
  await passSlot(world, jan('08T09:00'));
  expect(await world.fires()).toMatchObject([
    { outcome: 'missed', scheduled_for: seconds('07T09:00'), count: 1 },
    { outcome: 'started' },
  ]);
});

it.each([
  ['a resume', () => ({ active: true }), ['04T12:00 started', '05T12:00 started']],
  ['null', () => ({ paused_until: null }), ['04T12:00 started', '05T12:00 started']],
  [
    'what was read, with active switched on',
    (read) => ({ ...read, active: true }),
    ['04T12:00 started', '05T12:00 started'],
  ],
  ['what was read', (read) => read, ['05T12:00 started']],
  ['a later end', () => ({ paused_until: '2027-01-06' }), []],
  ['a plain pause', () => ({ active: false }), []],
])('follows %s during the pause', async (_, change, expected) => {
  await patch(change(await world.addSchedule({ paused_until: '2027-01-05' })));
  await passSlot(world, jan('04T12:00'));
  await passSlot(world, jan('05T12:00'));
  expect(await story(world)).toEqual(expected);
});

it('gives an end to a pause that had none, and refuses one that has passed', async () => {
  await world.addSchedule({ active: false, pause_note: 'broken' });
  await expect(patch({ paused_until: '2027-01-04' })).rejects.toThrow(
    '400 paused_until: 2027-01-04T00:00:00Z has passed',
  );
  await expect(patch({ paused_until: '2027-02-30' })).rejects.toThrow('400 paused_until: expected a real date');
  expect(await patch({ paused_until: '2027-01-05' })).toMatchObject({ active: false, pause_note: 'broken' });
  await passSlot(world, jan('05T12:00'));
  expect(await story(world)).toEqual(['05T12:00 started']);
});

it('does not let a run that fails during the pause take its end away', async () => {
  await world.addSchedule({ pause_after_failures: 1 });
  await world.passTo('12:00:01');
  await patch({ paused_until: '2027-01-05' });
  const runner = await world.runner();
  await runner.finish(await runner.fetch(), 'failure');
  await world.settle();
  expect(await show()).toMatchObject({ failures: 1, paused_until: seconds('05T00:00') });
});

describe('in the schedules file', () => {
  it('pauses until the date, and is not renewed by a later push', async () => {
    await declare(world, { paused_until: '2027-01-05', pause_note: 'move' });
    expect(await show()).toMatchObject({ active: false, paused_until: seconds('05T00:00'), pause_note: 'move' });
    await declare(world, { paused_until: '2027-01-05', pause_note: 'the move' });
    expect(await show()).toMatchObject({ active: false, pause_note: 'the move' });
    await passSlot(world, jan('04T12:00'));
    await passSlot(world, jan('05T12:00'));
    expect(await story(world)).toEqual(['05T12:00 started']);

    await declare(world, { paused_until: '2027-01-09' });
    await patch({ active: true });
    await declare(world, { paused_until: '2027-01-09', overlap: 'skip' });
    expect(await show()).toMatchObject({ ...RUNNING, overlap: 'skip' });
  });

  it('resumes when the line is deleted', async () => {
    await declare(world, { paused_until: '2027-01-09' });
    await declare(world, {});
    expect(await show()).toMatchObject({ ...RUNNING, next_run: seconds('04T12:00') });
  });

  it('takes a past date for no pause, which also undoes no other', async () => {
    const { problems } = await declare(world, { active: false, paused_until: '2026-12-01', pause_note: 'old' });
    expect([problems, await show()]).toMatchObject([[], RUNNING]);
    await world.passTo('12:00:01');
    expect(await story(world)).toEqual(['04T12:00 started']);
    await patch({ active: false, pause_note: 'by hand' });
    await declare(world, {});
    expect(await show()).toMatchObject({ active: false, pause_note: 'by hand' });
  });
});
