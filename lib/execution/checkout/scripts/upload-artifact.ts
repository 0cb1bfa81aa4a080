/** Replaces actions/upload-artifact. This function runs on a stock runner: see the rules in ../stock-scripts.ts. */
import type { UploadGrant } from '../../../formats/protocol/artifacts.ts';
import type { Toolkit } from './toolkit.ts';

export async function uploadArtifact(toolkit: Toolkit): Promise<void> {
  const { fs, path, routes, rules, input, isTrue, setOutput, warn, run, callServer, archive } = toolkit;
  if (!input('path') || /[\n*?]|\[.+\]|^!/.test(input('path'))) {
    throw new Error('On this runner, "path" must be one file or one folder, with no pattern.');
  }
  for (const unused of ['retention-days', 'compression-level']) {
    if (input(unused)) warn(`"${unused}" has no effect.`);
  }
  if (input('archive') && !rules.canSkipArchive) warn('"archive" has no effect in this version of the action.');
  const singleFile = rules.canSkipArchive && input('archive').toLowerCase() === 'false';
  const includeHidden = input('include-hidden-files') ? isTrue('include-hidden-files') : rules.includesHiddenFiles;

  // Links are followed. `ancestors` are the real paths of the enclosing folders, which stops a loop of links.
  function listFiles(at: string, ancestors: string[]): string[] {
    const stats = fs.statSync(at, { throwIfNoEntry: false });
    const isHidden = at !== process.cwd() && path.basename(at).startsWith('.');
    if (!stats || (isHidden && !includeHidden)) return [];
    const real = fs.realpathSync(at);
    if (stats.isFile()) return [at];
    if (!stats.isDirectory() || ancestors.includes(real)) return [];
    return fs.readdirSync(at).flatMap((each) => listFiles(path.join(at, each), [...ancestors, real]));
  }

  const start = toolkit.resolvePath(input('path'));
  const files = listFiles(start, []);
  const [first] = files;
  if (first === undefined) {
    const message = `There are no files at ${input('path')}, so nothing was uploaded.`;
    const ifNone = input('if-no-files-found').toLowerCase();
    if (ifNone === 'error') throw new Error(message);
    if (ifNone === 'ignore') console.log(message);
    else warn(message);
    return;
  }
  if (singleFile && files.length > 1) {
    throw new Error(`With archive: false, "path" must name one file, but it names ${files.length}.`);
  }

  const name = singleFile ? path.basename(first) : input('name') || 'artifact';
  const cwd = singleFile || first === start ? path.dirname(first) : start;
  const list = files.map((each) => `./${path.relative(cwd, each)}\0`).join('');
  run('tar', ['-czhf', archive, '--null', '-T', '-'], { cwd, input: list });

  const size = fs.statSync(archive).size;
  const upload = { name, size, sha256: await toolkit.hashArchive(), overwrite: isTrue('overwrite') };
  const { urls, part_bytes, ...ticket } = await callServer<UploadGrant>(routes.begin, upload);
  const descriptor = fs.openSync(archive, 'r');
  const part = Buffer.alloc(part_bytes);
  const etags: (string | null)[] = [];
  for (const url of urls) {
    const length = fs.readSync(descriptor, part);
    const reply = await toolkit.request(url, { method: 'PUT', body: part.subarray(0, length) });
    etags.push(reply.headers.get('etag'));
  }
  const receipt = await callServer<{ id: number; url: string }>(routes.finish, { ...upload, ...ticket, etags });
  setOutput('artifact-id', receipt.id);
  setOutput('artifact-url', receipt.url);
  setOutput('artifact-digest', upload.sha256);
  console.log(`Uploaded "${name}": ${size} bytes.`);
}
