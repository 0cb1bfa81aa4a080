import { describe, expect, test } from 'vitest';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';
import { belfry, scripted } from './support.ts';

const SCOPE = { BELFRY_ORG: 'acme', BELFRY_REPO: 'app' };

describe('what is sent', () => {
  test.each([
    ['add schedule -s n --preset Weekly', { name: 'n', preset: 'weekly' }],
    ['update schedule -s n --overlap Queue --catch-up none', { overlap: 'queue', catch_up: 'none' }],
    ['update schedule -s n --overlap default --catch-up DEFAULT', { overlap: null, catch_up: null }],
    ['update schedule -s n --jitter 1h30m', { jitter: 5400 }],
    ['update schedule -s n --jitter 90', { jitter: 90 }],
    ['update schedule -s n --jitter none', { jitter: 0 }],
    ['update schedule -s n --jitter default', { jitter: null }],
    ['update schedule -s n --skip-unchanged false', { skip_unchanged: false }],
    ['update schedule -s n --starts-at 1970-01-02 --ends-at none', { starts_at: 86_400, ends_at: null }],
    ['update schedule -s n --pause-after-failures default', { pause_after_failures: null }],
    ['update schedule -s n --pause --note default', { active: false, pause_note: 'default' }],
    ['update repo --build-limit 3 --monthly-limit none', { build_limit: 3, monthly_limit: null }],
    ['update repo --schedule-limit default', { schedule_limit: null }],
    ['update org --monthly-limit none', { monthly_limit: null }],
    ['backfill schedule -s n --from 1970-01-02 --to 1970-01-02T02:00+01', { from: 86_400, to: 90_000, dry_run: false }],
  ])('%s', async (line, body) => {
    const { requests } = await scripted(`${line} --json`, () => Response.json({}), SCOPE);
    expect(requests.map((request) => request.body)).toEqual([body]);
  });

  test.each([
    ['add schedule -s n', '--entry or --preset is required'],
    ['add schedule -s n --preset daily --entry @daily', 'cannot be used with'],
    ['add schedule -s n --preset hourly', 'daily, weekly, monthly'],
    ['update schedule -s n --overlap wait', 'allow, skip, queue, replace'],
    ['update schedule -s n --jitter soon', 'such as 90s'],
    ['update schedule -s n --jitter 0.5s', 'whole seconds'],
    ['update schedule -s n --ends-at 2027-02-30', 'a real date'],
    ['update schedule -s n --note why', 'together with --pause'],
    ['update repo --build-limit 1.5', 'whole number'],
    ['update org', 'Nothing to change'],
    ['view org --org=', 'Name the org'],
    ['backfill schedule -s n --from 2027-01-01', '--to'],
  ])('%s is refused without a request', async (line, message) => {
    const result = await scripted(line, () => Response.json({}), SCOPE);
    expect(result).toMatchObject({ code: 1, requests: [], stderr: expect.stringContaining(message) });
  });

  test.each([
    [{ outcome: 'forwarded', reason: '', link: 'https://git.example/builds/1' }, 0, 'builds/1'],
    [{ outcome: 'unknown', reason: 'no answer', link: '' }, 1, 'no answer'],
  ])('run schedule reports a forward (%j)', async (reply, code, text) => {
    const result = await scripted('run schedule -s n', () => Response.json(reply), SCOPE);
    expect(result).toMatchObject({ code, stdout: expect.stringContaining(text) });
  });
});

describe('against the API', () => {
  const world = useWorld();

  async function cli(line) {
    const env = { BELFRY_URL: world.url, BELFRY_TOKEN: world.token, ...SCOPE };
    const { code, stdout, stderr } = await belfry(line, { env, fetch: world.fetch, clock: world.clock });
    expect(code, stderr).toBe(0);
    return (stdout + stderr).replace(/ +/g, ' ');
  }

  test('controls are set, shown and cleared', async () => {
    await world.addRepo();
    const controls = '--overlap skip --catch-up latest --jitter 10m --skip-unchanged true --pause-after-failures 3';
    await cli(`add schedule -s n -w ${WORKFLOW} --preset weekly ${controls} --ends-at 2028-01-01`);
    expect((await cli('view schedule -s n')).split('\n')).toEqual(
      expect.arrayContaining([
        'Next run: 2027-01-11T02:00:00Z',
        'Overlap: skip',
        'Catch up: latest',
        expect.stringMatching(/^Jitter: \w+ after each slot, of up to 10m$/),
        'Skip unchanged: true',
        'Ends: 2028-01-01T00:00:00Z',
        'Pause after: 3 failures in a row',
        'Failures in a row: 0',
      ]),
    );
    const cleared = await cli('update schedule -s n --overlap default --jitter default --ends-at none');
    expect(cleared).toContain('Overlap: allow\nCatch up: latest\nJitter: none\n');
    expect(cleared).not.toContain('Ends:');
  });

  test('fires show how a run ended, why a slot was skipped, and why there are no more', async () => {
    await world.addRepo();
    await world.addSchedule({ entry: '0,1 12 * * *', overlap: 'skip' });
    await world.passTo('12:01:05');
    await cli('cancel run --run 1');
    await world.settle();
    await cli('update schedule -s noon --pause --note flaky');
    const fires = await cli('get fires -s noon');
    expect(fires).toMatch(/^2027-01-04T12:01:00Z skipped - - - \w+/m);
    expect(fires).toContain('2027-01-04T12:00:00Z started cancelled');
    expect(fires).toContain('paused, so its slots leave no record: flaky');
  });

  test.each([
    ['--starts-at 2027-02-01', 'does not start until 2027-02-01T00:00:00Z'],
    ['--ends-at 2027-01-04T11:59', 'ended at 2027-01-04T11:59:00Z'],
  ])('fires say that a schedule with %s is not in force', async (flag, remark) => {
    await world.addRepo();
    await world.addSchedule();
    await cli(`update schedule -s noon ${flag}`);
    await world.passTo('12:00:05');
    expect(await cli('get fires -s noon')).toContain(remark);
  });

  test('a schedule is run now', async () => {
    await world.addRepo();
    await world.addSchedule();
    expect(await cli('run schedule -s noon')).toContain(`1 queued ${WORKFLOW}`);
    expect(await world.runs()).toHaveLength(1);
  });

  test('a backfill is previewed, and then runs the slot that did not run', async () => {
    await world.addRepo();
    await world.addSchedule({ entry: '0 * * * *' });
    await world.passTo('12:00:05');
    world.time = at('13:30:00');
    const backfill = 'backfill schedule -s noon --from 2027-01-04T12:00 --to 2027-01-04T13:00';
    const preview = await cli(`${backfill} --dry-run`);
    expect(preview).toContain('2027-01-04T12:00:00Z keep started');
    expect(preview).toContain('Would run 1 of 2 slots');
    await world.settle();
    expect(await world.runs()).toHaveLength(1);
    expect(await cli(backfill)).toContain('Queued 1 of 2 slots');
    await world.settle();
    expect(await cli('get fires -s noon')).toContain('2027-01-04T13:00:00Z started (backfill)');
  });

  test("the backfill of an outage's first slot is listed beside its summary", async () => {
    await world.addRepo();
    await world.addSchedule({ entry: '0 * * * *' });
    await world.passTo('14:30:00', { tick: false });
    await world.tick();
    await cli('backfill schedule -s noon --from 2027-01-04T13:00 --to 2027-01-04T13:00');
    await world.settle();
    const fires = await cli('get fires -s noon');
    expect(fires).toContain('2027-01-04T13:00:00Z started (backfill)');
    expect(fires).toContain('2027-01-04T13:00:00Z missed (2 slots');
  });

  test('a schedule of an inactive repo promises no next run', async () => {
    await world.addRepo();
    await world.addSchedule();
    await cli('update repo --pause');
    const list = await cli('get schedules');
    expect(list).toContain('repo inactive');
    expect(list).not.toContain('2027-01-04T12:00:00Z');
  });

  test('repos and orgs take limits', async () => {
    world.host.push('acme/app', { [WORKFLOW]: ONE_JOB });
    const added = await cli('add repo --host memory --build-limit 2 --monthly-limit 50 --schedule-limit 4');
    expect(added).toContain('Build limit: 2\nMonthly limit: 50\nSchedule limit: 4\n');
    const cleared = await cli('update repo --build-limit default --monthly-limit none');
    expect(cleared).toContain('Build limit: 10\nMonthly limit: none\nSchedule limit: 4\n');
    await cli('update org --monthly-limit 7');
    await world.startRun();
    expect(await cli('view org')).toBe('Org: acme\nMonthly limit: 7\nRuns this month: 1\n');
  });
});
