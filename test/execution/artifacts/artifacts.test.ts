import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { create } from 'tar';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { ARTIFACT_PATHS, PART_BYTES } from '../../../lib/formats/protocol/artifacts.ts';
import { MAX_UPLOADS } from '../../../lib/execution/artifacts/store.ts';
import { save, sendArchive } from '../../../lib/apps/runner/builtins/artifacts-client.ts';
import { downloadArtifact, uploadArtifact } from '../../../lib/apps/runner/builtins/artifacts.ts';
import { belfry } from '../../apps/cli/support.ts';
import { useWorld } from '../../support/world.ts';

const world = useWorld();
const realFetch = fetch;
let dir, workspace, job, lines;

async function startJob() {
  const run = await world.startRun();
  await world.settle();
  const runner = await world.runner();
  const task = await runner.fetch();
  return { run, runner, task, token: task.secrets.GITHUB_TOKEN };
}

beforeEach(async () => {
  vi.stubGlobal('fetch', (url, init) => (new URL(url).origin === world.url ? world.fetch : realFetch)(url, init));
  dir = fs.mkdtempSync(join(tmpdir(), 'artifacts-test-'));
  workspace = join(dir, 'work [1]');
  lines = [];
  for (const file of ['top.txt', '@at', '.env', 'out/a/1.js', 'out/a/1.map', 'out/b/2.js', 'out/.cache/x.js'])
    write(file, file);
  await world.addRepo();
  job = await startJob();
});
afterEach(() => {
  vi.unstubAllGlobals();
  fs.rmSync(dir, { recursive: true });
});

function write(file, content) {
  fs.mkdirSync(dirname(join(workspace, file)), { recursive: true });
  fs.writeFileSync(join(workspace, file), content);
}
const call = ({ ref, ...inputs } = {}) => ({
  inputs,
  ref,
  workspace,
  serverUrl: world.url,
  jobToken: job.token,
  signal: new AbortController().signal,
  log: (line) => lines.push(line),
});
const upload = (inputs) => uploadArtifact(call(inputs));
const got = (file) => fs.readFileSync(join(dir, 'got', file));
async function download(inputs) {
  const { 'download-path': target } = await downloadArtifact(call({ path: '../got', ...inputs }));
  const entries = fs.readdirSync(target, { recursive: true, withFileTypes: true }).filter((each) => each.isFile());
  return entries.map((each) => relative(target, join(each.parentPath, each.name))).sort();
}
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

test('a token reaches only its own run, and only while its job runs', async () => {
  await upload({ path: 'top.txt' });
  await job.runner.finish(job.task);
  await expect(download({})).rejects.toThrow('not the token of a running job');
  const first = job.run;
  job = await startJob();
  await expect(download({ name: 'artifact' })).rejects.toThrow('has no artifact');
  await expect(download({ 'run-id': String(first.id) })).rejects.toThrow('its own run');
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
  [{}, '"path" is required'],
])('uploading %j fails', (inputs, message) => expect(upload(inputs)).rejects.toThrow(message));

test('what has no effect is reported', async () => {
  expect(await upload({ path: '.env', 'retention-days': '1', pth: 'x' })).toEqual({});
  expect(lines.join('\n')).toMatch(/"pth".*\n.*retention-days.*\n.*include-hidden-files.*\nWarning: No files/);
});

test.each([
  ['a path that climbs out', '../top.txt', /\.\./],
  ['a link', 'link', /not a file/],
  ['a path through a link in the target', 'a/1.js', /symbolic link/],
])('an archive with %s writes nothing outside', async (_what, entry, message) => {
  fs.symlinkSync(dir, join(workspace, 'out/link'));
  fs.mkdirSync(join(dir, 'got'));
  fs.symlinkSync(dir, join(dir, 'got/a'));
  const file = join(workspace, 'made.tgz');
  const saved = await save(
    create({ cwd: join(workspace, 'out'), gzip: true, preservePaths: true }, [entry]),
    file,
    call().signal,
  );
  await sendArchive(call(), file, { name: 'made', overwrite: false, ...saved });
  await expect(download({ name: 'made' })).rejects.toThrow(message);
  expect(fs.readdirSync(dir).sort()).toEqual(['got', 'work [1]']);
});

test("an artifact's name does not lead through a link in the target", async () => {
  await upload({ name: 'a', path: 'top.txt' });
  fs.mkdirSync(join(dir, 'got'));
  fs.symlinkSync(dir, join(dir, 'got/a'));
  await expect(download({})).rejects.toThrow('symbolic link');
  expect(fs.existsSync(join(dir, 'top.txt'))).toBe(false);
});
