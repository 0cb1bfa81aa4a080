import { beforeEach, describe, expect, it } from 'vitest';
import { MINUTE } from '../../../../lib/base/clock.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../../support/world.ts';

const world = useWorld();
beforeEach(() => world.addRepo());

const REPO = '/api/v1/repos/acme/app';
const outcomes = async (name, repo) => (await world.fires(name, repo)).map(({ outcome }) => outcome);
const start = (repo = 'acme/app') => world.api('POST', `/api/v1/runs/${repo}`, { workflow: WORKFLOW });

describe('build_limit', () => {
  it('is 10, also for slots that come at once', async () => {
    for (let index = 0; index < 14; index++) await world.addSchedule({ name: `s${index}` });
    await world.passTo('12:00:10');
    expect(await world.runs()).toHaveLength(10);
    expect(
      world.published.filter(({ reason }) => reason === 'acme/app has reached its limit of 10 unfinished runs'),
    ).toHaveLength(4);
  });

  it('skips a slot, tries the next as usual, and counts a rerun', async () => {
    await world.ok('PATCH', REPO, { build_limit: 1 });
    await world.addSchedule({ entry: '0-2 12 * * *' });
    await world.passTo('12:01:10');
    await world.ok('POST', '/api/v1/runs/acme/app/1/cancel');
    await world.passTo('12:02:10');
    expect(await outcomes()).toEqual(['started', 'skipped', 'started']);
    expect((await world.api('POST', '/api/v1/runs/acme/app/1/rerun')).status).toBe(409);
  });

  it.each([{ build_limit: 1 }, { monthly_limit: 1 }])(
    '%j gets back a reservation whose request died',
    async (limit) => {
      await world.ok('PATCH', REPO, limit);
      world.crashOnce(({ command, input }) => command === 'PutItem' && JSON.stringify(input).includes('"run"'));
      expect([(await start()).status, (await start()).status]).toEqual([500, 409]);
      world.time += 4 * MINUTE;
      expect([(await start()).status, (await start()).status]).toEqual([201, 409]);
    },
  );
});

describe('monthly_limit', () => {
  it('of an org holds across its repos at once, and starts again with the month', async () => {
    await world.addRepo('acme/other');
    await world.ok('PATCH', '/api/v1/orgs/ACME', { monthly_limit: 3 });
    const replies = await Promise.all(
      ['app', 'other', 'app', 'other', 'app', 'other'].map((name) => start(`acme/${name}`)),
    );
    expect(replies.map(({ status }) => status).sort()).toEqual([201, 201, 201, 409, 409, 409]);
    await world.addSchedule();
    await world.passTo('12:00:10');
    expect(await world.fires()).toMatchObject([
      { outcome: 'skipped', reason: 'the org acme has reached its limit of 3 runs this month' },
    ]);
    world.time = at('2027-02-01T00:00:00Z');
    expect((await start()).status).toBe(201);
  });

  it.each([3, 4, 5, 6, 7, 8, 9, 10, 11, 12])(
    'counts a run once although the worker dies after call %i',
    async (number) => {
      await world.ok('PATCH', '/api/v1/orgs/acme', { monthly_limit: 1 });
      await world.ok('PATCH', REPO, { build_limit: 1 });
      await world.addSchedule();
      let count = 0;
      const trap = world.crashOnce(({ by }) => by === 'worker' && ++count === number, 'after');
      await world.passTo('12:02:00');
      expect([trap.sprung, await outcomes()]).toEqual([true, ['started']]);
      expect((await world.ok('GET', '/api/v1/orgs/acme')).runs_this_month).toBe(1);
    },
  );

  it("cancels an event's run, which passes the build limit", async () => {
    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB.replace('workflow_dispatch', 'repository_dispatch') });
    await world.ok('PATCH', REPO, { build_limit: 1, monthly_limit: 2 });
    for (const event_type of 'abc') await world.ok('POST', `${REPO}/dispatches`, { event_type });
    await world.settle();
    expect((await world.runs()).map(({ status }) => status)).toEqual(['queued', 'queued', 'cancelled']);
    expect((await world.run(3)).jobs[0].reason).toContain('limit of 2 runs this month');
  });
});

it('schedule_limit holds for racing requests and for files, and a removal makes room', async () => {
  await world.ok('PATCH', REPO, { schedule_limit: 2 });
  const add = (name) => world.api('POST', '/api/v1/schedules/acme/app', { name, preset: 'daily' });
  const replies = await Promise.all([...'abcd'].map(add));
  expect(replies.map(({ status }) => status).sort()).toEqual([201, 201, 409, 409]);

  world.host.push('acme/app', { [WORKFLOW]: ONE_JOB.replace('workflow_dispatch', "{schedule: [{cron: '@daily'}]}") });
  expect((await world.ok('POST', `${REPO}/sync`)).problems).toMatchObject([
    { line: 1, message: expect.stringContaining('limit of 2 schedules') },
  ]);
  await world.ok('DELETE', `/api/v1/schedules/acme/app/${replies.find(({ status }) => status === 201).body.name}`);
  await world.pass(16 * MINUTE);
  expect((await world.ok('GET', REPO)).problems).toEqual([]);
});
