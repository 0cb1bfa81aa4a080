/** The fields that exclude each other or hold lists, on each way in and out: the API, the CLI, the file and an export. */
import { Readable } from 'node:stream';
import { beforeEach, describe, expect, it } from 'vitest';
import { belfry } from '../../apps/cli/support.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld();
const BASE = '/api/v1/schedules/acme/app';
const NOON = `${BASE}/noon`;
const TWO = ['0 12 * * *', '30 6 * * SAT'];

const add = (fields) => world.addSchedule({ entry: undefined, ...fields });
const change = (fields) => world.ok('PATCH', NOON, fields);
const cli = (on, line, input = '') =>
  belfry(line, {
    env: { BELFRY_URL: on.url, BELFRY_TOKEN: on.token, BELFRY_REPO: 'acme/app' },
    fetch: on.fetch,
    stdin: Readable.from([input]),
  });

const addDestination = (on) =>
  on.ok('POST', '/api/v1/alerts', { name: 'ops', type: 'webhook', address: 'http://127.0.0.1:9/unused' });

beforeEach(async () => {
  await world.addRepo();
  await world.ok('POST', '/api/v1/calendars/acme', { name: 'holidays', events: [{ from: '2027-01-05' }] });
  await addDestination(world);
});

/** Each is a request's fields, the same as flags, and what the API shows where that differs from the request. */
const CASES = [
  [{ entries: TWO }, ['-e', TWO[0], '-e', TWO[1]], { entry: TWO[0] }],
  [{ every: '14d', first_day: '2027-01-11' }, ['--every', '14d', '--first-day', '2027-01-11'], { entry: '' }],
  [{ at: '2027-03-01T09:00' }, ['--at', '2027-03-01T09:00'], { entries: [], next_run: at('2027-03-01T09:00Z') / 1000 }],
  [
    {
      entry: '0 12 * * *',
      branches: ['main', 'release/*'],
      except: ['2027-05-01', '2027-12-20..2028-01-03', 'holidays'],
      retries: 2,
      retry_delay: '10m',
      expect_success_within: '26h',
      alerts: ['ops'],
      paused_until: '2027-02-01',
      badge: true,
    },
    [
      ...['-e', '0 12 * * *', '--branches', 'main, release/*', '--except', '2027-05-01,2027-12-20..2028-01-03'],
      ...'--except holidays --retries 2 --retry-delay 10m --expect-success-within 26h --alerts ops'.split(' '),
      ...'--paused-until 2027-02-01 --badge'.split(' '),
    ],
    {
      branch: '',
      retry_delay: 600,
      expect_success_within: 93_600,
      active: false,
      paused_until: at('2027-02-01T00:00Z') / 1000,
    },
  ],
  [{ entry: '@daily', alerts: [] }, ['-e', '@daily', '--alerts', 'none'], {}],
];

describe.each(CASES)('%j', (fields, flags, differences) => {
  const shown = { ...fields, ...differences };

  it('is stored by the API and the CLI, audited, and unchanged by sending back what was read', async () => {
    const added = await add(fields);
    expect(added).toMatchObject(shown);
    expect((await world.ok('GET', '/api/v1/audit'))[0].details).toMatchObject(fields);
    expect(await world.ok('PUT', NOON, added)).toEqual(added);
    expect(await world.ok('POST', BASE, { ...added, name: 'copy' })).toMatchObject(shown);

    const { stdout, stderr } = await cli(world, ['add', 'schedule', '-s', 'cli', '-w', WORKFLOW, '--json', ...flags]);
    expect(JSON.parse(stdout || '{}'), stderr).toMatchObject(shown);
  });

  it('is declared in the schedules file, where a push that leaves it alone saves nothing', async () => {
    const schedules = { noon: { ...fields, workflow: WORKFLOW } };
    await push({ '.belfry/schedules.yml': JSON.stringify({ schedules }) });
    const declared = await world.ok('GET', NOON);
    expect(declared).toMatchObject(shown);
    world.time += 5000;
    await push({ '.belfry/schedules.yml': JSON.stringify({ schedules }, null, 2) });
    expect((await world.ok('GET', NOON)).updated_at).toBe(declared.updated_at);
    expect(await world.ok('PUT', NOON, declared)).toMatchObject(shown);
  });
});

function push(files) {
  world.host.push('acme/app', files);
  return world.ok('POST', '/api/v1/repos/acme/app/sync');
}

describe('an export', () => {
  const there = useWorld();

  it('takes every field to another installation, where a badge gets a new address', async () => {
    for (const [index, [fields]] of CASES.entries()) await add({ ...fields, name: `s${index}` });
    const { stdout: file } = await cli(world, 'export');
    there.host.push('acme/app', { [WORKFLOW]: ONE_JOB });
    expect(await cli(there, 'import -', file)).toMatchObject({ code: 0 });
    expect((await cli(there, 'export')).stdout).toBe(file);
    const imported = (await there.ok('GET', BASE)).reverse();
    expect(imported).toMatchObject(CASES.map(([fields, , differences]) => ({ ...fields, ...differences })));
    expect(file).not.toContain((await world.ok('GET', `${BASE}/s3`)).badge_url.slice(-52, -4));
    expect(imported[3].badge_url).not.toBe((await world.ok('GET', `${BASE}/s3`)).badge_url);
  });
});

describe('fields that exclude each other', () => {
  it.each([
    [{ entry: '@daily', entries: TWO }, 'either entry or entries'],
    [{ entry: '@daily', every: '14d' }, 'either entry or every'],
    [{ preset: 'daily', at: '2027-03-01T09:00' }, 'either preset or at'],
    [{ every: '14d', at: '2027-03-01T09:00' }, 'either every or at; a time of day goes inside every'],
    [{ entry: '@daily', branch: 'dev', branches: ['release/*'] }, 'either branch or branches'],
    [{ entries: [] }, 'entry: is required'],
  ])('are refused together: %j', async (fields, error) => {
    expect(await world.api('POST', BASE, { name: 'noon', ...fields })).toMatchObject({
      status: 400,
      body: { error: expect.stringContaining(error) },
    });
  });

  it('clear each other, also when one is changed in all that was read', async () => {
    const none = { entry: '', entries: [], every: '', at: '' };
    let schedule = await add({ entry: '@daily' });
    for (const [fields, shown] of [
      [{ entries: TWO }, { ...none, entry: TWO[0], entries: TWO }],
      [{ entry: '@weekly' }, { ...none, entry: '@weekly', entries: ['@weekly'] }],
      [{ every: '14d' }, { ...none, every: '14d' }],
      [{ at: '2027-03-01T09:00' }, { ...none, at: '2027-03-01T09:00' }],
      [{ preset: 'daily' }, { ...none, entry: '0 2 * * *', entries: ['0 2 * * *'] }],
      [{ branches: ['release/*'] }, { branch: '', branches: ['release/*'] }],
      [{ branch: 'dev' }, { branch: 'dev', branches: [] }],
      [{ branches: ['dev'] }, { branch: '', branches: ['dev'] }],
      [{ branches: [] }, { branch: 'main', branches: [] }],
    ]) {
      schedule = await world.ok('PUT', NOON, { ...schedule, ...fields });
      expect(schedule).toMatchObject(shown);
    }
  });

  it('keep all entries for a client that knows only the first, but not for --entry', async () => {
    await add({ entries: TWO });
    expect((await change({ entry: TWO[0], active: false })).entries).toEqual(TWO);
    await cli(world, ['update', 'schedule', '-s', 'noon', '-e', TWO[0]]);
    expect((await world.ok('GET', NOON)).entries).toEqual([TWO[0]]);
  });

  it.each([{ entries: ['0 3 * * *', '0 4 * * *'] }, { every: '14d' }, { branches: ['main'] }])(
    'cannot replace what a workflow declares: %j',
    async (fields) => {
      await push({ [WORKFLOW]: ONE_JOB.replace('workflow_dispatch', "{schedule: [{cron: '0 3 * * *'}]}") });
      const [{ name }] = await world.ok('GET', BASE);
      expect((await world.api('PATCH', `${BASE}/${name}`, fields)).status).toBe(409);
      expect(await world.ok('PATCH', `${BASE}/${name}`, { retries: 1 })).toMatchObject({ retries: 1 });
    },
  );
});

it('prints the fields in the CLI, finds them by search, and clears them', async () => {
  await add({ ...CASES[3][0], entry: undefined, entries: TWO });
  const { stdout } = await cli(world, 'view schedule -s noon');
  expect(stdout.replace(/ +/g, ' ').split('\n')).toEqual(
    expect.arrayContaining([
      'Entries: 0 12 * * * | 30 6 * * SAT',
      'Branches: main, release/*',
      'Except: 2027-05-01, 2027-12-20..2028-01-03, holidays',
      'Retries: 2',
      'Retry delay: 10m',
      'Expect success within: 1d2h',
      'Alerts: ops',
      expect.stringMatching(/^Paused until: 2027-02-01/),
      `Badge: ${(await world.ok('GET', NOON)).badge_url}`,
    ]),
  );
  expect((await cli(world, 'get schedules')).stdout).toMatch(/\| 30 6 \* \* SAT +main, release\/\*/);
  expect(await world.ok('GET', `${BASE}?search=sat+release`)).toHaveLength(1);

  const flags = '--branches= --except none --retries 0 --retry-delay none --expect-success-within default';
  await cli(world, `update schedule -s noon ${flags} --alerts default --paused-until none --badge false`);
  expect(await world.ok('GET', NOON)).toMatchObject({
    ...{ branch: 'main', branches: [], except: [], retries: 0, retry_delay: 0, expect_success_within: 0 },
    ...{ alerts: null, paused_until: 0, active: true, badge: false },
  });
});
