import fs from 'node:fs';
import { beforeEach, expect, test } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { ARTIFACT_PATHS } from '../../../lib/formats/protocol/artifacts.ts';
import { useWorld } from '../../support/world.ts';
import { useSteps } from './support.ts';

const world = useWorld();
const steps = useSteps(world);
const { merge, uploadFiles, listed } = steps;
const PARTS = { name: 'all', pattern: 'part-*', 'delete-merged': 'true' };
const MERGED = { 'a.txt': 'a', 'deep/b.txt': 'b', shared: 'from b' };
const merged = () => steps.contents({ name: 'all' });

async function rerun() {
  const { run, runner, task } = steps.job;
  await runner.finish(task, 'failure');
  await world.ok('POST', `/api/v1/runs/acme/app/${run.id}/rerun`, {});
  await world.settle();
  const next = await runner.fetch();
  steps.job = { run, runner, task: next, token: next.secrets.GITHUB_TOKEN };
}

beforeEach(async () => {
  await uploadFiles('part-a', { 'a.txt': 'a', shared: 'from a', '.hidden': 'h' }, { 'retention-days': '1' });
  await uploadFiles('part-b', { 'deep/b.txt': 'b', shared: 'from b' });
  await uploadFiles('other', { 'o.txt': 'o' });
});

test('by default everything is merged into one folder and kept, and the outputs describe the result', async () => {
  const outputs = await merge();
  expect(await steps.contents({ name: 'merged-artifacts' })).toEqual({ ...MERGED, 'o.txt': 'o' });
  const [result, ...rest] = await world.ok('GET', '/api/v1/runs/acme/app/1/artifacts');
  expect(outputs).toEqual({
    'artifact-id': String(result.id),
    'artifact-digest': result.sha256,
    'artifact-url': `${world.url}/acme/app/actions/runs/${steps.job.run.id}/artifacts/${result.id}`,
  });
  expect([rest.length, fs.readdirSync(steps.temp)]).toEqual([3, []]);
});

test.each([
  [{ pattern: 'part-b', 'separate-directories': 'True' }, ['part-b/deep/b.txt', 'part-b/shared']],
  [{ pattern: 'part-a', 'include-hidden-files': 'true' }, ['.hidden', 'a.txt', 'shared']],
  [{ pattern: 'part-a', ref: 'v4.3.6' }, ['.hidden', 'a.txt', 'shared']],
  [{ pattern: '{other,none}' }, ['o.txt']],
])('merging with %j gives %j', async (inputs, files) => {
  await merge({ name: 'all', ...inputs });
  expect(Object.keys(await merged())).toEqual(files);
});

test('compression-level and retention-days apply to the result', async () => {
  await merge({ name: 'all', 'compression-level': '0', 'retention-days': '3' });
  const [{ size, created_at, expires_at }] = await world.ok('GET', '/api/v1/runs/acme/app/1/artifacts');
  expect([size > 4096, expires_at - created_at]).toEqual([true, 3 * 86_400]);
});

test('delete-merged removes the parts, says so to those who ask, and frees their names', async () => {
  await merge(PARTS);
  expect(await listed()).toEqual(['all', 'other']);
  await expect(steps.download({ name: 'part-a' })).rejects.toThrow('was merged into "all" and deleted');
  await expect(merge({ ...PARTS, name: 'second' })).rejects.toThrow('was merged into "all" and deleted');
  await uploadFiles('part-a', { 'new.txt': 'new' });
  expect(await listed()).toEqual(['all', 'other', 'part-a']);

  const query = `name=part-b&merged_into=all&run_id=${steps.job.run.id}`;
  const { token } = await steps.startJob();
  expect((await world.api('GET', `${ARTIFACT_PATHS.download}?${query}`, undefined, token)).status).toBe(404);
});

test('a merge that is repeated, also after a crash among its deletions, gives the same files', async () => {
  const inputs = { name: 'all', 'delete-merged': 'true', 'separate-directories': 'true' };
  world.crashOnce(({ input }) => input.UpdateExpression?.includes('mergedInto'), 'after');
  await merge(inputs);
  const once = await merged();
  expect(Object.keys(once)).toHaveLength(5);
  await Promise.all([merge(inputs), merge(inputs)]);
  expect([await merged(), await listed()]).toEqual([once, ['all']]);
});

test('a rerun that uploads one part again keeps the other parts, and drops the old files of that one', async () => {
  await merge(PARTS);
  await rerun();
  await uploadFiles('part-a', { 'again.txt': 'a' });
  await merge(PARTS);
  expect(await merged()).toEqual({ 'again.txt': 'a', 'deep/b.txt': 'b', shared: 'from b' });
  expect(await listed()).toEqual(['all', 'other']);
});

test('a result is not replaced by one that lacks an expired part', async () => {
  await merge(PARTS);
  world.time += DAY;
  await expect(merge(PARTS)).rejects.toThrow('Nothing was merged, because the artifact "part-a" expired');
  expect(await merged()).toEqual(MERGED);
});

test("a merge replaces neither a plain upload nor another merge's result, and then deletes nothing", async () => {
  await merge({ name: 'all', pattern: 'other' });
  await expect(merge(PARTS)).rejects.toThrow('already has an artifact "all"');
  await rerun();
  await expect(merge({ ...PARTS, name: 'part-a' })).rejects.toThrow('already has an artifact "part-a"');
  expect(await listed()).toEqual(['all', 'other', 'part-a', 'part-b']);
});

test('a part that was uploaded again during the merge is not deleted', async () => {
  await merge({ ...PARTS, 'delete-merged': 'false' });
  await uploadFiles('part-a', { 'new.txt': 'new' }, { overwrite: 'true' });
  const parts = ['part-a', 'part-b'].map((name, index) => ({ name, id: index + 1 }));
  const remove = (name) =>
    world.api('POST', ARTIFACT_PATHS.deleteMerged, { merged_into: name, parts }, steps.job.token);
  expect((await remove('other')).status).toBe(404);
  expect((await remove('all')).body).toEqual({ deleted: 1 });
  expect(await listed()).toEqual(['all', 'other', 'part-a']);
});

test('a merge that cannot be made says why, and changes nothing', async () => {
  await uploadFiles('dot', { '.only': '' });
  await uploadFiles('part-c', { deep: 'a file where part-b has a folder' });
  for (const [inputs, message] of [
    [{ pattern: 'none-*' }, 'no artifact to merge that matches none-*'],
    [{ pattern: 'dot' }, 'only hidden files'],
    [{ pattern: 'x'.repeat(1001) }, 'more than 1000'],
    [{ name: 'a/b' }, 'cannot name an artifact'],
    [{ 'delete-merged': 'yes' }, 'true, false'],
    [{}, '"part-c" cannot be unpacked'],
  ])
    await expect(merge({ ...PARTS, ...inputs })).rejects.toThrow(message);
  expect(await listed()).toEqual(['dot', 'other', 'part-a', 'part-b', 'part-c']);
});
