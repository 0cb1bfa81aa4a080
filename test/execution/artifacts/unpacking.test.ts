import fs from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { expect, test } from 'vitest';
import { checkArchive } from '../../../lib/apps/runner/builtins/artifacts-archive.ts';
import { save, sendArchive } from '../../../lib/apps/runner/builtins/artifacts-client.ts';
import { useWorld } from '../../support/world.ts';
import { useSteps } from './support.ts';

const world = useWorld();
const steps = useSteps(world);

function tarOf(entries) {
  const blocks = entries.flatMap(({ text = '', ...fields }) => {
    const header = new Header({ type: 'File', mode: 0o644, mtime: new Date(0), size: text.length, ...fields });
    header.encode();
    return [header.block, Buffer.from(text), Buffer.alloc(-text.length & 511)];
  });
  return Buffer.concat([...blocks, Buffer.alloc(1024)]);
}

/** A fork's run uploads these bytes, by name. Returns the input with which the trusted run that follows names it. */
async function fromFork(archives) {
  const { run } = await steps.startJob({ fork: true });
  for (const [name, bytes] of Object.entries(archives)) {
    const file = join(steps.temp, 'made');
    const saved = await save(Readable.from([bytes]), file, steps.call().signal);
    await sendArchive(steps.call(), file, { name, overwrite: false, ...saved });
  }
  await steps.startJob();
  return { 'run-id': String(run.id) };
}

const afterFile = (entry) => gzipSync(tarOf([{ path: './fine', text: 'fine' }, entry]));

test('an archive that is not plain files in their folder is refused before anything is written', async () => {
  const cases = {
    climbs: [afterFile({ path: './a/../../out' }), 'leads out of its folder'],
    backslash: [afterFile({ path: '..\\out' }), 'leads out of its folder'],
    absolute: [afterFile({ path: join(steps.dir, 'out') }), 'leads out of its folder'],
    symbolic: [afterFile({ path: 'link', type: 'SymbolicLink', linkpath: 'kept' }), 'is not a file'],
    pipe: [afterFile({ path: 'pipe', type: 'FIFO' }), 'is not a file'],
    'hard-outside': [afterFile({ path: 'copy', type: 'Link', linkpath: '../kept' }), 'not in the artifact'],
    'hard-inside': [afterFile({ path: 'copy', type: 'Link', linkpath: 'kept' }), 'not in the artifact'],
    hook: [afterFile({ path: './sub/.GIT/hooks/pre-push' }), 'in a .git folder'],
    'line-break': [afterFile({ path: '../a\n::error::b' }), '"../a\\n::error::b"'],
    twice: [gzipSync(afterFile({ path: 'zeros', text: '\0'.repeat(100_000) })), 'cannot be unpacked'],
    cut: [afterFile({ path: 'b', text: 'b' }).subarray(0, 60), 'cannot be unpacked'],
    short: [gzipSync(tarOf([{ path: 'b', size: 9000 }])), 'cannot be unpacked'],
    'no-tar': [gzipSync('text'), 'cannot be unpacked'],
    'no-gzip': [Buffer.from('text'), 'cannot be unpacked'],
  };
  const source = await fromFork(Object.fromEntries(Object.entries(cases).map(([name, [bytes]]) => [name, bytes])));
  steps.write('../got/kept', 'a credential');
  for (const [name, [, message]] of Object.entries(cases))
    await expect(steps.download({ ...source, name }), name).rejects.toThrow(message);
  expect(fs.readdirSync(steps.dir, { recursive: true }).sort()).toEqual(['got', 'got/kept', 'work [1]']);
});

test("neither a path nor an artifact's name leads through a link in the target", async () => {
  const source = await fromFork({ a: afterFile({ path: './a/out' }), b: afterFile({ path: './b', text: 'new' }) });
  steps.write('kept', 'old');
  fs.mkdirSync(join(steps.dir, 'got'));
  fs.symlinkSync(steps.workspace, join(steps.dir, 'got/a'));
  fs.symlinkSync(join(steps.workspace, 'kept'), join(steps.dir, 'got/b'));
  await expect(steps.download({ ...source, name: 'a' })).rejects.toThrow('symbolic link');
  await expect(steps.download({ ...source, pattern: 'a' })).rejects.toThrow('symbolic link');
  await steps.download({ ...source, name: 'b' });
  expect(fs.readdirSync(steps.workspace)).toEqual(['kept']);
  expect([steps.got('b'), fs.readFileSync(join(steps.workspace, 'kept'))].map(String)).toEqual(['new', 'old']);
});

test("a .git folder comes from the repo's own runs only", async () => {
  await steps.uploadFiles('own', { '.git/HEAD': 'main' });
  expect(await steps.contents({ name: 'own' })).toEqual({ '.git/HEAD': 'main' });
  const source = await fromFork({ '.git': afterFile({ path: './config' }) });
  await expect(steps.download(source)).rejects.toThrow('cannot be named ".git"');
});

test('a file stays executable, but loses setuid', async () => {
  await steps.download({ ...(await fromFork({ a: afterFile({ path: './tool', mode: 0o6755 }) })), name: 'a' });
  expect(fs.statSync(join(steps.dir, 'got/tool')).mode & 0o7700).toBe(0o700);
});

test("a fork's artifacts share one allowance of bytes and files", async () => {
  steps.write('made', afterFile({ path: './zeros', text: '\0'.repeat(2_000_000) }));
  const archive = { name: 'a', file: join(steps.workspace, 'made'), signal: steps.call().signal };
  for (const allowance of [
    { bytes: 3_000_000, files: 10 },
    { bytes: 9_000_000, files: 3 },
  ]) {
    await checkArchive(archive, allowance);
    await expect(checkArchive(archive, allowance)).rejects.toThrow('a step unpacks at most');
  }
});
