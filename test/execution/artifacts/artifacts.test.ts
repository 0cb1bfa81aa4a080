import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test } from 'vitest';
import { DAY } from '../../../lib/base/clock.ts';
import { ARTIFACT_PATHS, PART_BYTES } from '../../../lib/formats/protocol/artifacts.ts';
import { MAX_UPLOADS } from '../../../lib/execution/artifacts/store.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';
import { useSteps } from './support.ts';

const world = useWorld();
const steps = useSteps(world);
const { write, upload, download, got } = steps;
let workspace, job, lines;

beforeEach(() => {
  ({ workspace, job, lines } = steps);
  for (const file of ['top.txt', '@at', '.env', 'out/a/1.js', 'out/a/1.map', 'out/b/2.js', 'out/.cache/x.js'])
    write(file, file);
});

const begin = (fields) =>
  world.api(
    'POST',
    ARTIFACT_PATHS.begin,
    { name: 'a', size: 5, sha256: '0'.repeat(64), overwrite: false, ...fields },
    job.token,
  );

test.each([
  [{ path: 'out/a/1.js' }, ['1.js']],
  [{ path: 'out/' }, ['a/1.js', 'a/1.map', 'b/2.js']],
  [{ path: 'out/*/1.js' }, ['a/1.js']],
  [{ path: '**/*.js' }, ['out/a/1.js', 'out/b/2.js']],
  [{ path: ' out/a \r\n\r\n# note\r\nout/b/2.js\r\n!**/*.map' }, ['a/1.js', 'b/2.js']],
  [{ path: '.\n!out' }, ['@at', 'top.txt']],
  [
    { path: 'out/**/*.js\n.env', 'include-hidden-files': 'True' },
    ['.env', 'out/.cache/x.js', 'out/a/1.js', 'out/b/2.js'],
  ],
])('%j holds %j', async (inputs, files) => {
  await upload(inputs);
  expect(await download({ name: 'artifact' })).toEqual(files);
});

test('links are stored as what they point to, and a loop ends', async () => {
  fs.symlinkSync('../../top.txt', join(workspace, 'out/b/soft'));
  fs.symlinkSync('.', join(workspace, 'out/b/loop'));
  fs.linkSync(join(workspace, 'out/b/2.js'), join(workspace, 'out/b/hard'));
  await upload({ path: join(workspace, 'out/b') });
  expect(await download({ name: 'artifact' })).toEqual(['2.js', 'hard', 'soft']);
  expect([got('soft'), got('hard')].map(String)).toEqual(['top.txt', 'out/b/2.js']);
});

test.each([
  [{}, ['other/top.txt', 'part-a/1.js', 'part-b/2.js']],
  [{ pattern: 'part-*', 'merge-multiple': 'true' }, ['1.js', '2.js']],
  [{ 'artifact-ids': '1, 3' }, ['other/top.txt', 'part-a/1.js']],
])('downloading %j gives %j', async (inputs, files) => {
  await upload({ name: 'part-a', path: 'out/a/1.js' });
  await upload({ name: 'part-b', path: 'out/b' });
  await upload({ name: 'other', path: 'top.txt' });
  expect(await download(inputs)).toEqual(files);
});

test.each([
  ['v4', { pattern: 'o*' }, 'one/top.txt'],
  ['v4.3.0', {}, 'one/top.txt'],
  ['d3f86a10'.padEnd(40, '0'), { 'artifact-ids': '1' }, 'one/top.txt'],
  ['v5', { pattern: 'o*' }, 'top.txt'],
  ['v8.0.1', { 'artifact-ids': '1,7' }, 'top.txt'],
  ['main', {}, 'top.txt'],
])('download-artifact@%s with %j puts the only match at %s', async (ref, inputs, file) => {
  await upload({ name: 'one', path: 'top.txt' });
  expect(await download({ ref, ...inputs })).toEqual([file]);
});

test('old versions keep their defaults: hidden files, and a folder named after the artifact', async () => {
  await upload({ ref: 'v4.3.6', name: 'old', path: 'out/**/x.js' });
  expect(await download({ ref: 'v1', name: 'old', path: '' })).toEqual(['.cache/x.js']);
  expect(fs.existsSync(join(workspace, 'old/.cache/x.js'))).toBe(true);
});

test('from version 7, archive: false uploads one file under its own name', async () => {
  const outputs = await upload({ ref: 'v7', name: 'unused', path: 'out/*/2.js', archive: 'false' });
  expect(outputs['artifact-url']).toBe(`${world.url}/acme/app/actions/runs/${job.run.id}/artifacts/1`);
  expect(await download({ ref: 'v8', name: '2.js', 'skip-decompress': 'true' })).toEqual(['2.js']);
  await expect(upload({ ref: 'v7', path: 'out', archive: 'false' })).rejects.toThrow(
    'must name one file, but it names 3',
  );

  await upload({ ref: 'v6', path: 'top.txt', archive: 'false' });
  expect(lines).toContain('Warning: the input "archive" has no effect in this version of the action.');
  await expect(download({ ref: 'v8', name: 'artifact', 'skip-decompress': 'true' })).rejects.toThrow('no zip file');
});

test('a wrong checksum fails the step, unless digest-mismatch says otherwise', async () => {
  await upload({ path: 'top.txt' });
  await world.context.table.update(
    { pk: `run#${job.run.id}`, sk: 'artifact#named#artifact' },
    { set: { sha256: 'x' } },
  );
  await expect(download({ ref: 'v8' })).rejects.toThrow('does not match its checksum');
  expect(await download({ ref: 'v8', 'digest-mismatch': 'warn' })).toEqual(['top.txt']);
  expect(lines).toContain('Warning: The artifact "artifact" does not match its checksum.');
});

test('an artifact of several parts survives a lost reply, and its link gives the same bytes', async () => {
  const content = randomBytes(PART_BYTES + 4_000_000);
  write('big', content);
  const trap = world.crashOnce(({ command }) => command === 'CompleteMultipartUpload', 'after');
  const outputs = await upload({ path: 'big', 'compression-level': '0' });
  await download({ name: 'artifact' });
  expect([trap.sprung, got('big').equals(content)]).toEqual([true, true]);

  const io = { env: { BELFRY_URL: world.url, BELFRY_TOKEN: world.token }, fetch: world.fetch };
  const { stdout } = await belfry('get artifacts -r acme/app --run 1 --links', io);
  const bytes = await (await fetch(/http\S+/.exec(stdout)[0])).bytes();
  expect(createHash('sha256').update(bytes).digest('hex')).toBe(outputs['artifact-digest']);
});

test("a part's link signs its length, and no checksum", async () => {
  const { searchParams } = new URL((await begin()).body.urls[0]);
  expect(searchParams.get('X-Amz-SignedHeaders')).toBe('content-length;host');
  expect([...searchParams.keys()].join()).not.toMatch(/checksum/i);
});

test('a name goes to one upload, unless overwritten or taken by a later attempt', async () => {
  const racing = await Promise.allSettled([upload({ path: 'top.txt' }), upload({ path: 'top.txt' })]);
  expect(racing.flatMap(({ reason }) => reason?.message ?? [])).toEqual([expect.stringContaining('already has')]);
  await upload({ path: '@at', overwrite: 'true' });
  expect(await download({ name: 'artifact' })).toEqual(['@at']);
  await world.context.table.update({ pk: `run#${job.run.id}`, sk: 'job#build' }, { add: { attempt: 1 } });
  await upload({ path: 'out/b' });
  expect(await download({ name: 'artifact' })).toEqual(['2.js', '@at']);
});

test('a token works only while its job runs, and reaches its own run by default', async () => {
  await upload({ path: 'top.txt' });
  await job.runner.finish(job.task);
  await expect(download({})).rejects.toThrow('not the token of a running job');
  await steps.startJob();
  await expect(download({ name: 'artifact' })).rejects.toThrow('has no artifact');
});

test('size and count are limited, and an unfinished upload stays unseen', async () => {
  expect((await begin({ size: 2 ** 31 + 1 })).body.error).toContain('2 GiB');
  const finish = {
    name: 'a',
    size: 5,
    sha256: '0'.repeat(64),
    overwrite: false,
    ...(await begin()).body,
    etags: ['x'],
  };
  expect((await world.api('POST', ARTIFACT_PATHS.finish, finish, job.token)).body.error).toContain('not all arrived');
  expect(await world.ok('GET', '/api/v1/runs/acme/app/1/artifacts')).toEqual([]);
  await world.context.table.update({ pk: `run#${job.run.id}`, sk: 'artifact#uploads' }, { set: { last: MAX_UPLOADS } });
  expect((await begin()).body.error).toContain(`at most ${MAX_UPLOADS}`);
});

test.each([
  [{ path: 'none', 'if-no-files-found': 'error' }, 'No files match none'],
  [{ path: 'out', name: '../x' }, 'cannot name an artifact'],
  [{ path: 'out', overwrite: 'yes' }, 'true, false'],
  [{ path: 'out', 'retention-days': '-1' }, 'a number of days'],
  [{}, '"path" is required'],
])('uploading %j fails', (inputs, message) => expect(upload(inputs)).rejects.toThrow(message));

test('what has no effect is reported', async () => {
  expect(await upload({ path: '.env', pth: 'x' })).toEqual({});
  expect(lines.join('\n')).toMatch(/"pth".*\n.*include-hidden-files.*\nWarning: No files/);
});

test('retention-days ends an artifact early, but cannot make it outlive its run', async () => {
  await upload({ name: 'short', path: 'top.txt', 'retention-days': ' 1 ' });
  await upload({ name: 'usual', path: 'top.txt', 'retention-days': '0' });
  await upload({ name: 'long', path: 'top.txt', 'retention-days': '400' });
  const listed = await world.ok('GET', '/api/v1/runs/acme/app/1/artifacts');
  expect(listed.map((each) => (each.expires_at - each.created_at) / 86_400)).toEqual([90, 90, 1]);
  expect(lines.filter((line) => line.startsWith('Warning'))).toEqual([expect.stringContaining('is 400, but')]);
  world.time += DAY - 1;
  expect(await steps.listed()).toEqual(['long', 'short', 'usual']);
  world.time += 1;
  expect(await steps.listed()).toEqual(['long', 'usual']);
});
