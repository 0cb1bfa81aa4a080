import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { MINUTE } from '../../../lib/base/clock.ts';
import { Unavailable } from '../../../lib/base/errors.ts';
import { repoKey } from '../../../lib/platform/keys.ts';
import { belfry } from '../../apps/cli/support.ts';
import { at, ONE_JOB, useWorld, WORKFLOW } from '../../support/world.ts';

const world = useWorld({ BELFRY_MIN_INTERVAL: '1h' });
const REPO = '/api/v1/repos/acme/app';
const BASE = '/api/v1/schedules/acme/app';
const FILE = '.belfry/schedules.yml';
const NOON = { entry: '0 12 * * *', workflow: WORKFLOW };

const file = (schedules) => ({ [FILE]: stringify({ schedules }) });
const declaring = (entry) => ({ [WORKFLOW]: ONE_JOB.replace('workflow_dispatch', `{schedule: [{cron: '${entry}'}]}`) });
const schedules = async () => (await world.ok('GET', `${BASE}?per_page=100`)).reverse();
const summary = async () => (await schedules()).map(({ id, name, source }) => `${id} ${source} ${name}`);
const show = (name = 'noon') => world.ok('GET', `${BASE}/${name}`);
const sync = () => world.ok('POST', `${REPO}/sync`);

function addRepo(files, fields = {}) {
  world.host.push('acme/app', { [WORKFLOW]: ONE_JOB, ...files });
  return world.ok('POST', '/api/v1/repos', { org: 'acme', name: 'app', host: 'memory', ...fields });
}

function push(files, branch) {
  world.host.push('acme/app', files, branch);
  return sync();
}

it("fires the default branch's schedules whatever run_workflows says, at the interval of workflow files", async () => {
  const withInput = ONE_JOB.replace('workflow_dispatch', '{workflow_dispatch: {inputs: {level: {required: true}}}}');
  const often = { cron: '* * * * *', workflow: WORKFLOW, inputs: { level: 'deep' } };
  await addRepo({ [WORKFLOW]: withInput, ...file({ often }) }, { run_workflows: false });
  await push(file({ other: NOON }), 'topic');
  expect(await schedules()).toMatchObject([{ name: 'often', source: 'file', inputs: often.inputs, warnings: [] }]);
  await world.passTo('12:00:01');
  expect(await world.fires('often')).toMatchObject([{ outcome: 'started' }, { outcome: 'started' }]);

  world.configure({ BELFRY_WORKFLOW_MIN_INTERVAL: '5m' });
  expect((await sync()).problems).toMatchObject([{ file: FILE, line: 3, message: expect.stringContaining('is 5m') }]);
});

it('follows edits, clears what is left out, renames and removes', async () => {
  await addRepo(file({ noon: { ...NOON, overlap: 'skip', timezone: 'Asia/Tokyo' }, other: { preset: 'daily' } }));
  expect((await show('other')).warnings).toEqual([expect.stringContaining('has no workflow .vela.yml')]);
  await push(file({ noon: NOON }));
  expect(await schedules()).toMatchObject([{ id: 1, overlap: 'allow', timezone: '', next_run: at('12:00:00') / 1000 }]);
  await world.passTo('12:00:01');
  const { updated_at } = await show();
  await push({ 'README.md': 'unrelated' });
  expect(await show()).toMatchObject({ updated_at });

  await push(file({ midday: NOON }));
  expect(await summary()).toEqual(['1 file midday']);
  expect(await world.fires('midday')).toMatchObject([{ outcome: 'started' }]);
  await push({ [FILE]: undefined });
  expect(await summary()).toEqual([]);
});

it('tells renamed schedules of one workflow apart by their branch', async () => {
  await addRepo(file({ a: NOON, b: { ...NOON, branch: 'v1' } }));
  await push(file({ old: { ...NOON, branch: 'v1' }, main: NOON }));
  expect(await summary()).toEqual(['1 file main', '2 file old']);
});

it('keeps the last good schedules while the file is broken', async () => {
  await addRepo(file({ noon: NOON }));
  for (const [files, line, message] of [
    [{ [FILE]: 'schedules:\n  a: [' }, 2, ''],
    [file({ good: NOON, bad: { ...NOON, retry: 2 } }), 8, 'Unknown field'],
    [file({ good: NOON, bad: { ...NOON, pipeline_schedule: 2 } }), 5, 'needs the target host'],
    [{ [FILE]: '#'.repeat(600_000) }, 1, 'larger than'],
    [{ [FILE]: undefined, '.belfry/schedules.yaml': '' }, 1, 'Rename it'],
  ]) {
    const problem = { file: FILE, severity: 'error', line, message: expect.stringContaining(message) };
    expect((await push(files)).problems).toMatchObject([problem]);
    expect(await summary()).toEqual(['1 file noon']);
  }
});

it("leaves an API schedule its name, and applies the file's once that is removed", async () => {
  await addRepo({});
  await world.addSchedule({ entry: '0 3 * * *' });
  const { problems } = await push(file({ noon: NOON, other: { ...NOON, entry: '0 4 * * *' } }));
  expect(problems).toMatchObject([{ line: 2, column: 3, message: expect.stringContaining('through the API') }]);
  expect(await summary()).toEqual(['1 api noon', '2 file other']);
  expect((await world.api('POST', BASE, { ...NOON, name: 'other' })).status).toBe(409);

  await world.ok('DELETE', `${BASE}/noon`);
  await world.settle();
  expect(await schedules()).toMatchObject([{ name: 'other' }, { ...NOON, source: 'file', repo: { problems: [] } }]);
});

it('adds a schedule that the limit refused once there is room, with no new commit', async () => {
  const { problems } = await addRepo(file({ a: NOON, b: NOON }), { schedule_limit: 1 });
  expect(problems).toMatchObject([{ line: 5, message: expect.stringContaining('limit of 1') }]);
  await world.ok('PATCH', REPO, { schedule_limit: 2 });
  await world.pass(17 * MINUTE);
  expect(await schedules()).toMatchObject([{ name: 'a' }, { name: 'b' }]);
});

it('lets the API pause a schedule and change nothing else', async () => {
  await addRepo(file({ noon: { ...NOON, inputs: { a: 1, b: 2 } } }));
  for (const change of [{ name: 'x' }, { catch_up: 'all' }, { inputs: null }, { target: 'host' }, { jitter: 5 }]) {
    expect(await world.api('PATCH', `${BASE}/noon`, change)).toMatchObject({
      status: 409,
      body: { error: `"noon" is declared in ${FILE}; change its ${Object.keys(change)[0]} there, or pause it` },
    });
  }
  expect((await world.api('DELETE', `${BASE}/noon`)).status).toBe(409);

  // A client sends back all that it was shown. That must not pin the operator's defaults.
  await world.ok('PUT', `${BASE}/noon`, { ...(await show()), inputs: { b: 2, a: 1 }, active: false, pause_note: 'hm' });
  world.configure({ BELFRY_OVERLAP: 'skip' });
  expect(await show()).toMatchObject({ active: false, overlap: 'skip' });
  await push(file({ noon: { ...NOON, active: true, catch_up: 'all' } }));
  expect(await show()).toMatchObject({ active: false, pause_note: 'hm', catch_up: 'all' });
});

it("applies the file's pause when that changes, also in an inactive repo", async () => {
  await addRepo(file({ noon: { ...NOON, active: false, pause_note: 'frozen' } }), { active: false });
  expect(await show()).toMatchObject({ active: false, pause_note: 'frozen' });
  await push(file({ noon: NOON }));
  expect(await show()).toMatchObject({ active: true, pause_note: '' });
  await world.passTo('12:00:01');
  expect(await world.fires()).toMatchObject([{ outcome: 'skipped', reason: 'the repo is inactive' }]);

  await world.ok('PATCH', REPO, { active: true });
  await push(file({ noon: { ...NOON, active: false } }));
  expect(await show()).toMatchObject({ active: false });
  await world.ok('PATCH', `${BASE}/noon`, { active: true });
  await push(file({ noon: { ...NOON, active: false, jitter: 1 } }));
  expect(await show()).toMatchObject({ active: true, jitter: 1 });
});

it.each([true, false])('reads the file of a repo that was stored earlier, with run_workflows %s', async (isOn) => {
  await addRepo(file({ noon: NOON }), { run_workflows: isOn, schedule_limit: 1 });
  const [stored] = await world.context.table.query({
    partition: repoKey(1).pk,
    range: 'begins_with(#sk, :s)',
    values: { s: 'schedule#' },
  });
  await world.context.table.delete(stored);
  await world.context.table.update(repoKey(1), { set: { schedulesFile: undefined } });
  await world.pass(17 * MINUTE);
  expect(await summary()).toEqual(['2 file noon']);
});

it('keeps the schedules when the branch is missing', async () => {
  await addRepo(file({ noon: NOON }), { run_workflows: false });
  expect(await world.ok('PATCH', REPO, { branch: 'lost' })).toMatchObject({
    sync_error: expect.stringContaining('lost'),
  });
  expect(await summary()).toEqual(['1 file noon']);
});

it('exports and imports a pause', async () => {
  const cli = (line, input = '') =>
    belfry(line, {
      env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token },
      fetch: world.fetch,
      stdin: Readable.from([input]),
    });
  await addRepo(file({ noon: NOON, other: { ...NOON, jitter: '1m' } }), { run_workflows: false });
  await world.ok('PATCH', `${BASE}/noon`, { active: false, pause_note: 'frozen' });
  const exported = (await cli('export')).stdout;
  await world.ok('DELETE', REPO);
  expect(await cli('import -', exported)).toMatchObject({ code: 0, stderr: expect.stringContaining('noon: paused') });
  expect((await cli('export')).stdout).toBe(exported);
});

describe('an entry that Belfry runs from on.schedule', () => {
  const moved = { [WORKFLOW]: ONE_JOB, ...file({ noon: NOON }) };

  it.each(['11:59:59', '12:00:01'])(
    'fires once if its move is synced at %s, and keeps its id both ways',
    async (time) => {
      await addRepo(declaring('0 12 * * *'), { schedule_limit: 1 });
      world.host.push('acme/app', moved);
      await world.passTo(time);
      await sync();
      await world.passTo('12:01:00');
      expect(await summary()).toEqual(['1 file noon']);
      expect(await world.runs()).toHaveLength(1);
      expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);

      await push({ ...declaring('0 12 * * *'), [FILE]: undefined });
      expect(await summary()).toEqual([expect.stringMatching(/^1 workflow build~/)]);
    },
  );

  it('fires a slot that was still queued at the sync', async () => {
    await addRepo(declaring('0 12 * * *'));
    world.time = at('12:00:02');
    await push(moved);
    await world.settle();
    expect(await world.fires()).toMatchObject([{ outcome: 'started' }]);
  });

  it('keeps firing if the move breaks the file, and keeps its pause', async () => {
    await addRepo(declaring('0 12 * * *'));
    await push({ ...moved, [FILE]: 'schedules: [' });
    await world.passTo('12:00:01');
    expect(await world.runs()).toHaveLength(1);
    await world.ok('PATCH', `${BASE}/${(await schedules())[0].name}`, { active: false });
    await push(moved);
    expect(await schedules()).toMatchObject([{ id: 1, name: 'noon', active: false }]);
  });

  it('is warned of if it stays in both files', async () => {
    const { problems } = await addRepo({ ...declaring('0 12 * * *'), ...file({ noon: NOON }) });
    expect(problems).toMatchObject([{ severity: 'warning', message: expect.stringContaining('both will fire') }]);
  });
});

describe("a merge that takes over from the host's cron", () => {
  const FORWARD = file({ often: { entry: '* * * * *', workflow: WORKFLOW, target: 'host' } });
  const outcomes = async () =>
    (await world.fires('often')).map(({ outcome, scheduled_for, count }) => {
      return `${new Date(scheduled_for * 1000).toISOString().slice(11, 16)} ${outcome} ${count}`;
    });

  /** Adds the repo at 11:58:20. Returns a function that commits at a time, with no webhook. */
  async function connect(fields) {
    const commits = new Map();
    await addRepo({}, { run_workflows: false, ...fields });
    world.host.api = { forward: async () => ({}) };
    world.host.describeCommit = async (_repo, commit) => commits.get(commit);
    return async (time, files) => {
      world.time = at(time);
      const parent = await world.host.resolve({ org: 'acme', name: 'app' }, 'refs/heads/main');
      commits.set(world.host.push('acme/app', files), { committedAt: world.time, parent });
    };
  }

  function syncAt(time) {
    world.time = at(time);
    return sync();
  }

  it('records the slots since the merge as missed, and none before it', async () => {
    const commit = await connect();
    await commit('12:00:30', FORWARD);
    await commit('12:02:30', { 'README.md': 'later' });
    await syncAt('12:03:10');
    await world.passTo('12:04:01');
    expect(await outcomes()).toEqual(['12:01 missed 3', '12:04 forwarded 1']);
    expect(world.published[0]).toMatchObject({ outcome: 'missed', reason: expect.stringContaining('not read it yet') });
  });

  it('records nothing if no slot fell in between', async () => {
    const commit = await connect();
    await commit('12:00:30', FORWARD);
    await syncAt('12:00:31');
    expect(await outcomes()).toEqual([]);
  });

  it('counts from the merge if that broke the file', async () => {
    const commit = await connect();
    await commit('12:00:30', { [FILE]: 'schedules: [' });
    await syncAt('12:01:10');
    await commit('12:02:30', FORWARD);
    await syncAt('12:02:31');
    expect(await outcomes()).toEqual(['12:01 missed 2']);
  });

  it('counts from the last sync if the host does not say when the merge was', async () => {
    const commit = await connect();
    await syncAt('11:59:30');
    await commit('12:00:30', FORWARD);
    world.host.describeCommit = () => Promise.reject(new Unavailable('the host is busy'));
    await syncAt('12:01:10');
    expect(await outcomes()).toEqual(['12:00 missed 2']);
  });

  it('records the slots although the sync dies first', async () => {
    const commit = await connect();
    await commit('12:00:30', FORWARD);
    world.crashOnce(
      ({ command, input }) => command === 'PutItem' && JSON.stringify(input).includes('unrecorded'),
      'after',
    );
    await syncAt('12:01:10').catch(() => undefined);
    await world.passTo('12:02:01');
    expect(await outcomes()).toEqual(['12:01 missed 1', '12:02 forwarded 1']);
  });

  it('records nothing for an inactive repo', async () => {
    const commit = await connect({ active: false });
    await commit('12:00:30', FORWARD);
    await syncAt('12:03:10');
    expect(await outcomes()).toEqual([]);
  });
});
