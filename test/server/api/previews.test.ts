import { beforeEach, describe, expect, it } from 'vitest';
import { forecast } from '../../../lib/scheduling/schedules/forecast.ts';
import { at, useWorld } from '../../support/world.ts';
import { mint } from '../../tenants/access/support.ts';

const world = useWorld({ BELFRY_MIN_INTERVAL: '1h' });
const get = (path, token) => world.api('GET', `/api/v1/schedules${path}`, undefined, token);
const filled = ({ counts }) => Object.fromEntries([...counts.entries()].filter(([, count]) => count > 0));

describe('lists and the forecast', () => {
  let token;
  beforeEach(async () => {
    await Promise.all([world.addRepo(), world.addRepo('rival/site')]);
    await world.addSchedule();
    await world.addSchedule({ name: 'Late', entry: '20 13 * * *', branch: 'release' });
    await world.addSchedule({ name: 'off', active: false });
    await world.addSchedule({}, 'rival/site');
    ({ token } = await mint(world, { role: 'viewer', org: 'acme' }));
  });

  it('finds every word, in any case, among what the caller may see', async () => {
    const found = async (path, as) => (await get(path, as)).body.map(({ repo, name }) => `${repo.org}/${name}`);
    expect(await found('?search=noon')).toEqual(['rival/noon', 'acme/noon']);
    expect(await found('?search=noon', token)).toEqual(['acme/noon']);
    expect(await found('?search=+ACME/app++late')).toEqual(['acme/Late']);
    expect(await found('/acme/app?search=release')).toEqual(['acme/Late']);
  });

  it('adds the latest fires, with how their runs ended', async () => {
    await world.passTo('12:00:05');
    const runner = await world.runner({ scope: { org: 'acme' } });
    await runner.finish(await runner.fetch(), 'failure');
    expect((await get('/acme/app?recent=3')).body).toMatchObject([
      { recent: [] },
      { recent: [] },
      { recent: [{ outcome: 'started', run_status: 'failure' }] },
    ]);
    expect((await get('?recent=21')).status).toBe(400);
  });

  it('counts only active schedules, of active repos, that the caller may see', async () => {
    const { body } = await get('/forecast');
    expect(body).toMatchObject({ from: at('11:45:00') / 1000, bucket: 900, truncated: false });
    expect(filled(body)).toEqual({ 1: 2, 6: 1 });
    expect(filled((await get('/forecast', token)).body)).toEqual({ 1: 1, 6: 1 });
    await world.ok('PATCH', '/api/v1/repos/acme/app', { active: false });
    expect(filled((await get('/forecast')).body)).toEqual({ 1: 1 });
  });

  it.each([
    [{ entry: '61 * * * *' }, /^entry: /],
    [{ entry: '* * * * *' }, /^entry: .*minimum interval/],
    [{ timezone: 'Mars/Olympus' }, /^timezone: /],
    [{ name: 'off' }, /^name: /],
  ])('names the invalid field in %j', async (fields, error) => {
    const added = await world.api('POST', '/api/v1/schedules/acme/app', { name: 'new', entry: '@daily', ...fields });
    const changed = await world.api('PATCH', '/api/v1/schedules/acme/app/noon', fields);
    for (const { body } of [added, changed]) expect(body.error).toMatch(error);
  });
});

describe('the forecast', () => {
  const of = (...batches) => forecast(ReadableStream.from(batches), at('12:10:00'));
  const times = (entry, offset) => ({ times: { id: 1, entry, timezone: '', offset }, calendars: new Map() });

  it('counts a past slot that jitter delays, and passes over a broken entry', async () => {
    expect(filled(await of({ read: 2, schedules: [times('?'), times('0 12 * * *', 20 * 60_000)] }))).toEqual({ 1: 1 });
  });

  it.each([
    ['fires', [{ read: 150, schedules: Array(150).fill(times('* * * * *')) }]],
    ['schedules', [10_000, 1].map((read) => ({ read, schedules: [] }))],
  ])('says when there are too many %s', async (_, batches) => {
    expect((await of(...batches)).truncated).toBe(true);
  });
});

describe('a preview', () => {
  const preview = async (query) => (await get(`/preview?${new URLSearchParams(query)}`)).body;

  it('gives five times, the meaning, warnings and the verdict on the interval', async () => {
    expect(await preview({ entry: '0 9 * * *', timezone: 'Asia/Tokyo' })).toEqual({
      next: [5, 6, 7, 8, 9].map((day) => Date.UTC(2027, 0, day) / 1000),
      ...{ description: 'At 09:00 (Asia/Tokyo)', timezone: 'Asia/Tokyo', warnings: [], refusal: '' },
    });
    expect(await preview({ entry: '* 9 * * *' })).toMatchObject({
      warnings: [expect.stringContaining('60 times')],
      refusal: expect.stringContaining('minimum interval is 1h'),
    });
    expect((await preview({ entry: '@daily', timezone: 'Nowhere' })).error).toMatch(/^timezone: /);
  });

  it('resolves H as the schedule does', async () => {
    await world.addRepo();
    const { id, entry, next_run } = await world.addSchedule({ entry: 'H H * * *' });
    expect((await preview({ entry, seed: id })).next[0]).toBe(next_run);
  });
});
