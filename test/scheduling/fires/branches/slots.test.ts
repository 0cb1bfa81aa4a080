import { describe, expect, it } from 'vitest';
import { TooLarge } from '../../../../lib/base/errors.ts';
import { at, useWorld } from '../../../support/world.ts';
import { NOON, PATTERNS, THREE, useBranches } from './support.ts';

const world = useWorld({ BELFRY_BUILD_LIMIT: '100' });
const { push, built, records, finish } = useBranches(world);
const TWO_SLOTS = '0,1 12 * * *';
const started = (time, branches = THREE) => branches.map((branch) => `${time} ${branch} started`);

describe('a slot', () => {
  it('builds the head of each matching branch on time, with a record and an event for each', async () => {
    await world.addSchedule({ branches: [...PATTERNS, '!release/old'] });
    push('release/old');
    const commit = push('release/2', 'newer');
    await world.passTo('11:59:59.999');
    expect(await built()).toEqual([]);
    await world.passTo('12:00:00');

    expect(await records()).toEqual(started('12:00'));
    const [fire] = await world.ok('GET', `${NOON}/fires`);
    expect(await world.run(fire.run_id)).toMatchObject({ ref: 'refs/heads/release/2', commit, late_ms: 0 });
    expect(world.published.map(({ key }) => key).sort()).toEqual(
      THREE.map((branch) => `fire/1/${at('12:00:00') / 1000}/started/${branch}`),
    );
    expect(await world.ok('GET', NOON)).toMatchObject({ run_count: 3, error: '', scheduled_at: at('12:00:00') / 1000 });
    expect(world.metrics.FiresStarted).toEqual([1, 1, 1]);
  });

  it('follows branches as they come and go', async () => {
    await world.addSchedule({ branches: PATTERNS, entry: TWO_SLOTS });
    await world.passTo('12:00:10');
    world.host.deleteBranch('acme/app', 'release/1');
    push('release/3#ü');
    await world.passTo('12:01:00');
    expect(await records()).toEqual([...started('12:00'), ...started('12:01', ['main', 'release/2', 'release/3#ü'])]);
  });

  it('fails a named branch that is missing, takes no tag for it, and builds the others', async () => {
    world.host.tag('acme/app', 'gone', push('topic'));
    const { warnings } = await world.addSchedule({ branches: ['gone', 'main'] });
    expect(warnings).toEqual(['On gone: Each slot will fail: acme/app has no branch "gone"']);
    await world.passTo('12:00:00');
    expect(await records()).toEqual(['12:00 gone failed', '12:00 main started']);
    expect((await world.ok('GET', NOON)).error).toBe('gone: acme/app has no branch "gone"');
  });

  it('says so when nothing matches', async () => {
    const { warnings } = await world.addSchedule({ branches: ['hotfix/*'] });
    expect(warnings).toEqual(['Each slot will fail: no branch matches hotfix/*']);
    await world.passTo('12:00:00');
    expect(await world.fires()).toMatchObject([
      { outcome: 'failed', branch: '', reason: 'no branch matches hotfix/*' },
    ]);
  });

  it('builds 50 branches at most, and names those that it left out', async () => {
    for (let number = 3; number <= 51; number++) push(`release/${number}`);
    const note = '2 of 52 branches left out, as a slot builds at most 50: release/2, release/1';
    const { warnings } = await world.addSchedule({ branches: ['release/*', 'main'] });
    expect(warnings).toEqual([`Not every branch will be built: ${note}`]);
    await world.passTo('12:00:00');
    const [own, ...others] = await world.fires();
    expect(own).toMatchObject({ outcome: 'skipped', branch: '', reason: note });
    expect(others.map(({ outcome, late_ms }) => [outcome, late_ms])).toEqual(Array(50).fill(['started', 0]));

    const plan = await world.ok('POST', `${NOON}/backfill`, { from: own.scheduled_for, to: own.scheduled_for });
    expect(plan.map(({ action }) => action)).toEqual(Array(50).fill('keep'));
  });

  it('builds the named branches of a repo that has too many to list', async () => {
    await world.addSchedule({ branches: PATTERNS });
    world.host.listBranches = () => Promise.reject(new TooLarge('the repo has too many'));
    await world.passTo('12:00:00');
    expect(await records()).toEqual(['12:00 skipped', '12:00 main started']);
    expect((await world.fires())[0].reason).toContain('the patterns were not matched: the repo has too many');
  });

  it('shows why it waits while the host is down, and then builds', async () => {
    await world.addSchedule({ branches: PATTERNS });
    world.host.down = true;
    await world.passTo('12:00:05');
    expect(await world.fires()).toMatchObject([{ outcome: 'pending', reason: 'the host is down' }]);
    world.host.down = false;
    await world.passTo('12:01:00');
    expect(await records()).toEqual(started('12:00'));
  });

  it('skips the branches that the build limit has no room for, of which the save warns', async () => {
    await world.ok('PATCH', '/api/v1/repos/acme/app', { build_limit: 2 });
    const { warnings } = await world.addSchedule({ branches: PATTERNS });
    expect(warnings).toEqual([expect.stringContaining("3 branches match, but the repo's build limit is 2")]);
    await world.passTo('12:00:00');
    expect((await world.fires()).map(({ outcome }) => outcome).sort()).toEqual(['skipped', 'started', 'started']);
  });

  it('is judged as a whole by a minimum interval that was raised later', async () => {
    await world.addSchedule({ branches: PATTERNS, entry: TWO_SLOTS });
    world.configure({ BELFRY_MIN_INTERVAL: '1h' });
    await world.passTo('12:01:00');
    expect(await records()).toEqual([...started('12:00'), '12:01 skipped']);
  });
});

describe('each branch', () => {
  it('has its own overlap', async () => {
    await world.addSchedule({ branches: PATTERNS, entry: TWO_SLOTS, overlap: 'skip' });
    await world.passTo('12:00:10');
    await finish({ main: 'success', 'release/2': 'failure' });
    await world.passTo('12:01:00');
    expect((await records()).slice(3)).toEqual([
      '12:01 main started',
      '12:01 release/1 skipped',
      '12:01 release/2 started',
    ]);
  });

  it('waits for its own run, is woken by its end, and gives way to its own newer slot', async () => {
    await world.addSchedule({ branches: ['main', 'release/1'], entry: '0-2 12 * * *', overlap: 'queue' });
    await world.passTo('12:02:05');
    const { run_id } = (await world.fires())[0];
    await world.ok('POST', `/api/v1/runs/acme/app/${run_id}/cancel`, {});
    await world.settle();
    expect((await records()).slice(2)).toEqual([
      '12:01 main skipped',
      '12:01 release/1 skipped',
      '12:02 main started',
      '12:02 release/1 waiting',
    ]);
  });

  it('has its own skip_unchanged', async () => {
    await world.addSchedule({ branches: PATTERNS, entry: TWO_SLOTS, skip_unchanged: true });
    await world.passTo('12:00:10');
    await finish({ main: 'success', 'release/1': 'success', 'release/2': 'failure' });
    push('release/1', 'newer');
    await world.passTo('12:01:00');
    expect((await records()).slice(3)).toEqual(['12:01 main skipped', ...started('12:01', THREE.slice(1))]);
  });

  it('counts its own failures, and the schedule pauses only when all have failed too often', async () => {
    await world.addSchedule({ branches: ['main', 'release/1'], entry: '0-9 12 * * *', pause_after_failures: 2 });
    const isActiveAfter = async (minute, main) => {
      await world.passTo(`12:0${minute}:10`);
      await finish({ main, 'release/1': 'failure' });
      return (await world.ok('GET', NOON)).active;
    };
    expect(await isActiveAfter(0, 'failure')).toBe(true);
    expect(await isActiveAfter(1, 'success')).toBe(true);
    expect(await isActiveAfter(2, 'failure')).toBe(true);
    expect(await isActiveAfter(3, 'failure')).toBe(false);
    expect((await world.ok('GET', NOON)).pause_note).toBe('paused after 2 failure(s) in a row on every branch');

    await world.ok('PATCH', NOON, { active: true });
    expect(await isActiveAfter(4, 'failure')).toBe(true);
    expect(await isActiveAfter(5, 'failure')).toBe(false);
  });

  it('keeps its state until after the next slot, however far off that is', async () => {
    await world.addSchedule({ branches: ['main'], entry: '0 12 4 1 *' });
    await world.passTo('12:00:00');
    const [state] = await world.context.table.query({ partition: 'branches#1' });
    expect(state.expiresAt * 1000).toBe(at('2028-01-04T12:00:00Z') + world.context.settings.retention);
  });
});

describe('the list of fires', () => {
  it('pages through the branches of a slot, filters by branch, and is summed up by build', async () => {
    await world.addSchedule({ branches: PATTERNS, entry: TWO_SLOTS });
    await world.passTo('12:01:00');
    const paged = [];
    for (let url = `${NOON}/fires?per_page=2`; url;) {
      const { body, headers } = await world.api('GET', url);
      paged.push(...body);
      url = /<([^>]+)>; rel="next"/.exec(headers.get('link'))?.[1];
    }
    expect(paged).toHaveLength(6);
    expect(paged.toReversed()).toEqual(await world.fires());
    expect(await world.ok('GET', `${NOON}/fires?branch=release/1`)).toEqual([paged[1], paged[4]]);
    expect((await world.ok('GET', '/api/v1/schedules/acme/app?recent=5'))[0].recent).toEqual(paged.slice(0, 5));
    expect((await world.ok('GET', `${NOON}/history`)).total.results).toEqual({ started: 6 });
  });
});

describe('after an outage', () => {
  it('catches up on every branch, and a backfill lists the branches of the missed slots', async () => {
    await world.addSchedule({ branches: PATTERNS, entry: '0 13,14 * * *', catch_up: 'latest' });
    world.time = at('14:20:00');
    await world.passTo('14:21:00');
    expect(await records()).toEqual(['13:00 missed', ...started('14:00')]);
    expect(await world.ok('GET', `${NOON}/fires?branch=main`)).toMatchObject([{ branch: 'main' }, { branch: '' }]);

    await world.ok('POST', `${NOON}/backfill`, { from: at('13:00:00') / 1000, to: at('14:00:00') / 1000 });
    await world.settle();
    expect(await records()).toEqual(['13:00 missed', ...started('13:00'), ...started('14:00')]);
    expect((await world.fires())[1]).toMatchObject({ backfill: true, late_ms: null });
  });
});

describe('on request', () => {
  it('a backfill builds only those of the listed branches that started nothing', async () => {
    await world.addSchedule({ branches: ['later', ...PATTERNS] });
    await world.passTo('12:00:10');
    push('later');
    push('release/3');
    const noon = at('12:00:00') / 1000;
    const plan = await world.ok('POST', `${NOON}/backfill`, { from: noon, to: noon });
    expect(plan.filter(({ action }) => action === 'run')).toMatchObject([{ branch: 'later', outcome: 'failed' }]);
    await world.settle();
    expect(await built()).toEqual(['later', ...THREE]);
  });

  it('running now starts every branch, or the one that is asked for', async () => {
    await world.addSchedule({ branches: ['gone', ...PATTERNS], overlap: 'skip' });
    expect(await world.ok('POST', `${NOON}/run`, { branch: 'release/1' })).toMatchObject({
      ref: 'refs/heads/release/1',
    });
    expect((await world.api('POST', `${NOON}/run`, { branch: 'topic' })).body.error).toContain('is not among');
    await world.passTo('12:00:00');
    expect(await records()).toContain('12:00 release/1 skipped');

    const { builds } = await world.ok('POST', `${NOON}/run`, {});
    expect(builds.map(({ branch, outcome }) => `${branch} ${outcome}`)).toEqual([
      'gone failed',
      'main started',
      'release/2 started',
      'release/1 started',
    ]);
    expect(await built()).toEqual([...THREE, ...THREE].sort());
  });
});
