import { afterEach, expect, it, vi } from 'vitest';
import { range } from '../../../lib/base/collections.ts';
import { useWorld } from '../../support/world.ts';
import { driving, file, job, payloadOf } from './support.ts';

const world = useWorld();
const drive = driving(world);
afterEach(() => vi.unstubAllEnvs());

const config = (matrix, more = {}) => JSON.stringify({ matrix, ...more });
const FILES = { 'ci/m.json': config({ Os: ['linux', 'mac'], Node: [20, 22, 24] }) };
const generated = (options = {}, fields = {}) =>
  job({ strategy: { 'matrix-config': 'ci/m.json', ...options }, ...fields });
const names = async (id = 1) => (await world.run(id)).jobs.map(({ name }) => name);

it.each([
  [{}, {}, 'linux_20 linux_22 linux_24 mac_20 mac_22 mac_24'],
  [{ selection: 'sparse' }, { name: 'Test' }, 'linux_20 mac_22 linux_24'],
  [{ selection: 'sparse' }, { name: 'on-${{ matrix.node }}' }, 'on-20 on-22 on-24'],
  [{ selection: 'pairwise', filter: ['Os=mac', 'Node=2[02]'] }, {}, 'mac_20 mac_22'],
  [{ filter: 'Node=20', replace: 'Os=mac/bsd' }, {}, 'linux_20 bsd_20'],
  [{ 'name-filter': '24$', filter: "${{ false && 'Os=mac' }}" }, {}, 'linux_24 mac_24'],
  [{ selection: 'sparse', 'non-sparse': 'Os', filter: 'Node=22' }, {}, 'linux_22 mac_22'],
])('expands %j %j', async (options, fields, expected) => {
  await drive.start({ test: generated(options, fields) }, {}, FILES);
  expect((await names()).join(' ')).toBe(expected);
});

it('sends a runner a plain matrix, and keeps to max-parallel', async () => {
  await drive.start({ test: generated({ selection: 'sparse', 'max-parallel': 2 }) }, {}, FILES);
  expect(await drive.runAll()).toEqual([['linux_20', 'mac_22'], ['linux_24']]);
  expect(payloadOf(drive.tasks.mac_22).strategy).toEqual({ matrix: { Os: ['mac'], Node: [22] } });
});

it('is full on a schedule and sparse otherwise, and asks the host for the file once', async () => {
  const reads = vi.spyOn(world.host, 'readFile');
  await drive.start(
    { test: generated({ selection: "${{ github.event_name == 'schedule' && 'all' || 'sparse' }}" }) },
    {},
    FILES,
  );
  await world.addSchedule();
  await world.passTo('12:00:01');
  const runs = await world.runs();
  expect(await Promise.all(runs.map(async ({ id }) => (await names(id)).length))).toEqual([3, 6]);
  expect(reads.mock.calls.filter(([, , path]) => path === 'ci/m.json')).toHaveLength(1);
});

it("takes options from outputs, and the file from the run's commit", async () => {
  const test = generated({ filter: '${{ fromJSON(needs.pick.outputs.only) }}' }, { needs: 'pick' });
  await drive.start({ pick: job({ outputs: { only: 'x' } }), test }, {}, FILES);
  world.host.push('acme/app', { 'ci/m.json': config({ Os: ['later'] }) });
  expect(await drive.runAll({}, { pick: { only: '["Os=mac", "Node=24"]' } })).toEqual([['pick'], ['mac_24']]);
});

it("reads a called workflow's file and its imports from that workflow's repo", async () => {
  await world.addRepo('acme/shared', {
    '.github/workflows/test.yml': file({ test: generated() }, { on: 'workflow_call' }),
    'ci/m.json': config({ $IMPORT: 'ci/base.json', Os: ['bsd'] }),
    'ci/base.json': config({ Arch: ['arm'] }),
  });
  await drive.start({ call: { uses: 'acme/shared/.github/workflows/test.yml@main' } }, {}, FILES);
  expect(await names()).toEqual(['call / bsd_arm']);
});

it("resolves env: from the repo's variables, and never from the process", async () => {
  vi.stubEnv('CHANNEL', 'process');
  const first = await drive.start(
    { test: generated() },
    {},
    { 'ci/m.json': config({ Channel: ['env:CHANNEL', 'env:Channel'] }) },
  );
  expect(first).toMatchObject({ status: 'failure', error: expect.stringContaining('CHANNEL') });
  await world.ok('PUT', '/api/v1/variables/acme/app/CHANNEL', { value: 'beta' });
  const { id } = await world.startRun();
  expect((await world.run(id)).jobs).toMatchObject([{ name: 'beta', matrix: { Channel: 'beta' } }]);
});

it('shows a name collision on the run, and not to the runner', async () => {
  await drive.start({ test: generated() }, {}, { 'ci/m.json': config({ Version: ['1.10', '11.0'] }) });
  const { jobs } = await world.run(1);
  expect((await world.run(1)).warnings).toEqual([expect.stringContaining('110')]);
  await drive.runAll();
  expect([payloadOf(drive.tasks[jobs[0].name]).steps.length, (await world.run(1)).status]).toEqual([1, 'success']);
});

it.each([
  [{ 'matrix-config': 'ci/none.json' }, {}, /strategy\.matrix-config: .*ci\/none\.json/],
  [{ 'matrix-config': "${{ '../m.json' }}" }, {}, /strategy\.matrix-config: .*outside the repository/],
  [{ filter: 'Os=bsd' }, {}, /gives no jobs/],
  [{ selection: '${{ github.event_name }}' }, {}, /strategy\.selection: It must be one of .* gave "workflow_dispatch"/],
  [{}, { 'ci/m.json': '{"matrix": [' }, /strategy\.matrix-config: ci\/m\.json/],
  [{}, { 'ci/m.json': config({ A: range(257) }) }, /256/],
])('fails only the job for %j', async (options, files, reason) => {
  await drive.start({ test: generated(options), other: job() }, {}, { ...FILES, ...files });
  expect((await world.run(1)).jobs).toMatchObject([
    { status: 'failure', reason: expect.stringMatching(reason) },
    { status: 'queued' },
  ]);
});
