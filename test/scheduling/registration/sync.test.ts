import { describe, expect, it } from 'vitest';
import { MINUTE } from '../../../lib/base/clock.ts';
import { at, ONE_JOB, useWorld } from '../../support/world.ts';

const world = useWorld();
const REPO = '/api/v1/repos/acme/app';
const BASE = '/api/v1/schedules/acme/app';
const [A, B] = ['.github/workflows/a.yml', '.github/workflows/b.yml'];

const declaring = (...items) =>
  ONE_JOB.replace('on: workflow_dispatch', `on:\n  schedule:${items.map((item) => `\n    - cron: ${item}`).join('')}`);
const schedules = async () => (await world.ok('GET', `${BASE}?per_page=100`)).reverse();
const summary = async () => (await schedules()).map(({ id, entry }) => `${id}: ${entry}`);
async function push(files, branch) {
  world.host.push('acme/app', files, branch);
  return world.ok('POST', `${REPO}/sync`);
}

it('registers every form of entry, and each fires', async () => {
  const forms = [
    'TZ=Asia/Tokyo 0 21 * * *',
    'CRON_TZ=Europe/London 0 12 * * *',
    "'@hourly'",
    '0 13 * * *\n      timezone: Europe/Paris',
    '|\n        0 12 * * 1',
  ];
  await world.addRepo('acme/app', { [A]: declaring(...forms) });
  const named = {
    source: 'workflow',
    workflow: A,
    name: expect.stringMatching(/^a~[0-9a-f]{6}$/),
    next_run: at('12:00:00') / 1000,
  };
  expect(await schedules()).toMatchObject(forms.map(() => named));
  await world.passTo('12:00:01');
  expect(new Set((await world.runs()).map((run) => run.schedule)).size).toBe(5);
});

it('reads only the first workflow folder, of the default branch', async () => {
  await world.addRepo('acme/app', { [A]: declaring('0 1 * * *'), '.gitea/workflows/x.YAML': declaring('0 2 * * *') });
  await push({ '.belfry/workflows/y.yml': declaring('0 3 * * *') }, 'topic');
  expect(await summary()).toEqual(['1: 0 2 * * *']);
});

describe('a push', () => {
  it.each([
    ['reorders and respells', declaring('00 2  * * *', '0 1 * * *'), ['1: 0 1 * * *', '2: 00 2  * * *']],
    ['changes one entry', declaring('0 1 * * *', '0 3 * * *'), ['1: 0 1 * * *', '2: 0 3 * * *']],
    ['changes both', declaring('0 3 * * *', '0 4 * * *'), ['3: 0 3 * * *', '4: 0 4 * * *']],
    ['repeats one', declaring('0 1 * * *', '0 01 * * *'), ['1: 0 1 * * *']],
    ['removes the block', ONE_JOB, []],
    ['removes the file', undefined, []],
  ])('that %s', async (_, file, expected) => {
    await world.addRepo('acme/app', { [A]: declaring('0 1 * * *', '0 2 * * *') });
    await push({ [A]: file });
    expect(await summary()).toEqual(expected);
  });

  it('can bring back the entry that a retimed schedule was named after', async () => {
    await world.addRepo('acme/app', { [A]: declaring('0 1 * * *') });
    await push({ [A]: declaring('0 2 * * *') });
    await push({ [A]: declaring('0 2 * * *', '0 1 * * *') });
    expect(await summary()).toEqual(['1: 0 2 * * *', '2: 0 1 * * *']);
  });

  it('in the second of a slot keeps that slot, a pause, and what the API made', async () => {
    await world.addRepo('acme/app', { [A]: declaring('0 12 * * *'), [B]: declaring('0 12 * * *') });
    await world.addSchedule({ workflow: A, entry: '0 5 * * *' });
    const [a, b] = await schedules();
    await world.ok('PUT', `${BASE}/${b.name}`, { ...b, active: false });
    world.time = at('12:00:00.200');
    await push({ [A]: `${declaring('0  12 * * *')}# more\n`, [B]: declaring('1 12 * * *') });
    await world.passTo('12:02:00');
    expect(await world.runs()).toMatchObject([{ schedule: a.name }]);
    expect(await schedules()).toMatchObject([
      { id: a.id, run_count: 1 },
      { name: b.name, active: false },
      { name: 'noon' },
    ]);
  });

  it.each([
    [declaring('61 * * * *'), 3, '61'],
    [declaring('0,1 * * * *'), 3, '5m'],
    [`${declaring('0 9 * * *')}    needs: nothing\n`, 9, 'nothing'],
  ])('case %#: an error is shown, keeps the last good schedules and stops no other file', async (file, line, text) => {
    world.configure({ BELFRY_WORKFLOW_MIN_INTERVAL: '5m' });
    await world.addRepo('acme/app', { [A]: declaring('0 1 * * *') });
    const { problems } = await push({ [A]: file, [B]: declaring('0 2 * * *', '0 0 30 2 *') });
    expect(problems).toMatchObject([
      { file: A, severity: 'error', line, column: expect.any(Number), message: expect.stringContaining(text) },
      { file: B, severity: 'warning', line: 4, message: expect.stringContaining('never fires') },
    ]);
    expect(await summary()).toEqual(['1: 0 1 * * *', '2: 0 2 * * *']);
  });
});

it('leaves the entry, the name and the removal of a declared schedule to its file', async () => {
  await world.addRepo('acme/app', { [A]: declaring('0 1 * * *') });
  const path = `${BASE}/${(await schedules())[0].name}`;
  for (const [method, body] of [['PUT', { entry: '0 2 * * *' }], ['PUT', { name: 'x' }], ['DELETE']]) {
    expect(await world.api(method, path, body)).toMatchObject({
      status: 409,
      body: { error: expect.stringContaining(A) },
    });
  }
});

it('run_workflows turns the files off and on', async () => {
  await world.addRepo('acme/app', { [A]: declaring('0 12 * * *') });
  await world.ok('PATCH', REPO, { run_workflows: false });
  await world.passTo('12:01:00');
  expect([await schedules(), await world.runs()]).toEqual([[], []]);
  await world.ok('PATCH', REPO, { run_workflows: true });
  expect(await schedules()).toHaveLength(1);
});

it('an inactive repo keeps its schedules, and resumes without a burst', async () => {
  await world.addRepo('acme/app', { [A]: declaring("'* * * * *'") });
  await world.ok('PATCH', REPO, { active: false });
  await world.passTo('12:03:10');
  await world.ok('PATCH', REPO, { active: true });
  await world.passTo('12:04:10');
  expect(await world.runs()).toMatchObject([{ scheduled_for: at('12:04:00') / 1000 }]);
});

it.each([1, 2, 3, 4, 5, 6, 7, 8])('a sync that dies at call %i is finished by the reconcile', async (number) => {
  await world.addRepo('acme/app', { [A]: declaring('0 1 * * *') });
  world.host.push('acme/app', { [A]: undefined, [B]: declaring('0 2 * * *') });
  // The calls are counted from the one that takes the sync's lease.
  let count = 0;
  const isOfSync = ({ service, input }) =>
    service === 'dynamodb' && (count > 0 || input.UpdateExpression?.includes('#syncLease'));
  const trap = world.crashOnce((call) => isOfSync(call) && ++count === number, 'after');
  await world.api('POST', `${REPO}/sync`);
  expect(trap.sprung).toBe(true);
  await world.pass(4 * MINUTE);
  expect(await schedules()).toMatchObject([{ workflow: B }]);
});
