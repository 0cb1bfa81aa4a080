import { beforeEach, expect, test, vi } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { ARTIFACT_PATHS } from '../../../lib/formats/protocol/artifacts.ts';
import { repoKey } from '../../../lib/platform/keys.ts';
import { useWorld } from '../../support/world.ts';
import { useSteps } from './support.ts';

const world = useWorld();
const steps = useSteps(world);
const UNKNOWN_ID = String(2 ** 52 + 1);
let first, runId;

const fromFirst = (inputs) => steps.contents({ 'run-id': runId, ...inputs });
const refusal = (inputs) => fromFirst(inputs).then(String, ({ message }) => message);

beforeEach(async () => {
  first = steps.job;
  runId = String(first.run.id);
  await steps.uploadFiles('report', { 'r.txt': 'first' });
  await steps.uploadFiles('log-a', { 'a.txt': 'a' }, { 'retention-days': '1' });
  await steps.uploadFiles('log-b', { 'b.txt': 'b' });
  await first.runner.finish(first.task, 'failure');
  await steps.startJob();
  await steps.uploadFiles('report', { 'r.txt': 'own' });
});

test('another run gives its artifacts by name, pattern and id, and github-token is sent nowhere', async () => {
  const sent = vi.spyOn(globalThis, 'fetch');
  const usual = { 'github-token': 'ghp_of_the_host', repository: ' ACME/App ', 'run-id': ` ${runId}\n` };
  expect(await fromFirst({ ...usual, name: 'report' })).toEqual({ 'r.txt': 'first' });
  expect(await fromFirst({ ...usual, pattern: 'log-*' })).toEqual({ 'log-a/a.txt': 'a', 'log-b/b.txt': 'b' });
  expect(await fromFirst({ ...usual, 'artifact-ids': '1,3', 'merge-multiple': 'true' })).toEqual({
    'r.txt': 'first',
    'b.txt': 'b',
  });
  expect(await fromFirst({ ...usual, 'run-id': '' })).toEqual({ 'report/r.txt': 'own' });
  expect(JSON.stringify(sent.mock.calls)).toContain(runId);
  expect(JSON.stringify(sent.mock.calls)).not.toContain('ghp_');
});

test("repository may be the repo's path on its host", async () => {
  const { id } = await world.ok('GET', '/api/v1/repos/acme/app');
  await world.context.table.update(repoKey(id), { set: { path: 'group/team/app' } });
  expect(await fromFirst({ name: 'report', repository: 'group/team/app' })).toEqual({ 'r.txt': 'first' });
});

test("another repo's run is refused in the same words as one that does not exist", async () => {
  await world.addRepo('acme/other');
  await steps.startJob({ repo: 'acme/other' });
  expect(await refusal({})).toContain('acme/other has no run with the id');
  expect((await refusal({})).replace(runId, UNKNOWN_ID)).toBe(await refusal({ 'run-id': UNKNOWN_ID }));
  expect(await refusal({ repository: 'acme/app' })).toContain('only the artifacts of its own repo');
  expect(await refusal({ repository: 'acme/app' })).toBe(await refusal({ repository: 'no/such', 'run-id': '7' }));
  const direct = `${ARTIFACT_PATHS.download}?name=report&run_id=${runId}`;
  expect((await world.api('GET', direct, undefined, steps.job.token)).status).toBe(404);
});

test("a fork's run reads only its own artifacts, and a trusted run may read those", async () => {
  const own = { 'run-id': String((await steps.startJob({ fork: true })).run.id), name: 'pr' };
  await steps.uploadFiles('pr', { number: '7' });
  expect(await steps.contents(own)).toEqual({ number: '7' });
  expect(await refusal({ name: 'report' })).toBe("a fork's run can download only its own artifacts");
  expect(await refusal({ 'run-id': UNKNOWN_ID })).toBe("a fork's run can download only its own artifacts");
  const direct = `${ARTIFACT_PATHS.download}?name=report&run_id=${runId}`;
  expect((await world.api('GET', direct, undefined, steps.job.token)).status).toBe(403);
  expect(steps.lines.join()).not.toContain('Do not run');

  await steps.startJob();
  expect(await steps.contents(own)).toEqual({ number: '7' });
  expect(steps.lines.join()).toContain("built a fork's code. Do not run");
});

test('each failure says why', async () => {
  world.time += DAY;
  for (const [inputs, message] of [
    [{ 'run-id': '18273645501' }, "a run of the git host's own CI"],
    [{ 'run-id': '1' }, 'not its number'],
    [{ 'run-id': 'null' }, '"run-id" is "null", but must be'],
    [{ 'run-id': UNKNOWN_ID }, 'removed after 90 days'],
    [{ name: 'reprot' }, 'no artifact "reprot" (it has "log-b", "report"); it ended with the status failure'],
    [{ 'artifact-ids': '9' }, `Run ${runId} has no artifact with the id 9.`],
    [{ name: 'log-a' }, 'expired at 2027-01-05T11:58:20Z, as its retention-days asked'],
    [{ pattern: 'log-*' }, '"log-a" expired at'],
    [{ 'artifact-ids': '2' }, '"log-a", expired at'],
  ])
    expect(await refusal(inputs)).toContain(message);
  world.time += 90 * DAY;
  expect(await refusal({ name: 'report' })).toMatch(/expired at .*, with its run/);
});

test('no match is a warning', async () => {
  const empty = String((await steps.startJob()).run.id);
  await steps.startJob();
  expect([await fromFirst({ pattern: 'x*' }), await fromFirst({ 'run-id': empty })]).toEqual([{}, {}]);
  expect(steps.lines.slice(-2)).toEqual([
    `Warning: Run ${runId} has no artifact that matches x*.`,
    `Warning: Run ${empty} has no artifacts.`,
  ]);
  expect(await refusal({ 'run-id': empty, name: 'x' })).toContain('(it has none at all); it has not ended yet');
});

test("an older server's answer for the job's own run is not taken for the other run's", async () => {
  const own = { run_id: steps.job.run.id, repository: 'acme/app', artifacts: [{ id: 1, name: 'report' }] };
  vi.stubGlobal('fetch', async () => Response.json(own));
  expect(await refusal({ name: 'report' })).toContain('Upgrade it');
  await expect(steps.merge()).rejects.toThrow('Upgrade it');
});
