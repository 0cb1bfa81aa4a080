import { minimatch } from 'minimatch';
import { lstat, mkdir, mkdtemp, realpath, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { create, extract, list } from 'tar';
import { InvalidInput } from '../../../base/errors.ts';
import { artifactName } from '../../../formats/protocol/artifacts.ts';
import { downloadRules, uploadRules } from '../../../execution/artifacts/action-versions.ts';
import { fetchArchive, listArtifacts, save, sendArchive, type Connection } from './artifacts-client.ts';
import { readBooleanInput, readChoiceInput, readInputs } from './artifacts-inputs.ts';
import { findFiles, resolveStepPath } from './artifacts-search.ts';

export interface ArtifactCall extends Connection {
  inputs: Record<string, string>;
  /** What follows the @ in `uses`. */
  ref?: string;
  workspace: string;
  log(line: string): void;
}

type Outputs = Record<string, string>;

const DEFAULT_REF = 'v4';

/** Implements actions/upload-artifact. */
export async function uploadArtifact(call: ArtifactCall): Promise<Outputs> {
  const rules = uploadRules(call.ref ?? DEFAULT_REF);
  const defaults = {
    name: 'artifact',
    path: '',
    'if-no-files-found': 'warn',
    overwrite: 'false',
    'include-hidden-files': String(rules.includesHiddenFiles),
    'compression-level': '6',
    'retention-days': '',
    archive: 'true',
  };
  const inputs = readInputs(call, defaults, rules.canSkipArchive ? [] : ['archive']);
  const { path } = inputs;
  const singleFile = !readBooleanInput(inputs, 'archive');
  if (!singleFile) checkName(inputs.name);
  if (!path) throw new InvalidInput('The input "path" is required.');
  const ifNone = readChoiceInput(inputs, 'if-no-files-found', ['warn', 'error', 'ignore']);
  const level = Number(readChoiceInput(inputs, 'compression-level', '0123456789'.split('')));
  const overwrite = readBooleanInput(inputs, 'overwrite');
  if (inputs['retention-days'])
    call.log('Warning: "retention-days" has no effect. An artifact is kept as long as its run.');

  const { workspace, signal } = call;
  const { root, files, hidden } = await findFiles(path, {
    workspace,
    signal,
    includeHidden: readBooleanInput(inputs, 'include-hidden-files'),
  });
  if (hidden > 0)
    call.log(`Hidden files and folders left out: ${hidden}. Set include-hidden-files: true to keep them.`);
  if (files.length === 0) {
    const message = `No files match ${path.split(/\s*\n\s*/).join(', ')}, so "${inputs.name}" was not uploaded.`;
    if (ifNone === 'error') throw new InvalidInput(message);
    call.log(ifNone === 'warn' ? `Warning: ${message}` : message);
    return {};
  }

  if (singleFile && files.length > 1) {
    throw new InvalidInput(`With archive: false, "path" must name one file, but it names ${files.length}.`);
  }
  // A single file is packed too, so that every runner and every link gets the same format. The artifact takes the
  // file's name.
  const first = join(root, files[0] ?? '');
  const name = singleFile ? checkName(basename(first)) : inputs.name;

  return withTemporaryFile(async (file) => {
    // Without the "./", tar would read a file whose name starts with "@" as an archive to copy from.
    const entries = (singleFile ? [name] : files).map((each) => `./${each}`);
    const saved = await save(
      create(
        { cwd: singleFile ? dirname(first) : root, gzip: { level }, follow: true, portable: true, strict: true },
        entries,
      ),
      file,
      signal,
    );
    const { id, url } = await sendArchive(call, file, { name, overwrite, ...saved });
    call.log(`Uploaded "${name}": ${files.length} ${files.length === 1 ? 'file' : 'files'}, ${saved.size} bytes.`);
    return { 'artifact-id': String(id), 'artifact-url': url, 'artifact-digest': saved.sha256 };
  });
}

/** Implements actions/download-artifact. */
export async function downloadArtifact(call: ArtifactCall): Promise<Outputs> {
  const rules = downloadRules(call.ref ?? DEFAULT_REF);
  const defaults = {
    name: '',
    path: '',
    pattern: '',
    'merge-multiple': 'false',
    'artifact-ids': '',
    'github-token': '',
    repository: '',
    'run-id': '',
    'skip-decompress': 'false',
    'digest-mismatch': 'error',
  };
  const inputs = readInputs(call, defaults, rules.canSkipChecks ? [] : ['skip-decompress', 'digest-mismatch']);
  const merge = readBooleanInput(inputs, 'merge-multiple');
  const skipDecompress = readBooleanInput(inputs, 'skip-decompress');
  const onMismatch = readChoiceInput(inputs, 'digest-mismatch', ['error', 'warn', 'info', 'ignore']);
  const target = resolveStepPath(inputs.path || (rules.pathDefaultsToName ? inputs.name : ''), call.workspace);
  const names = await chooseArtifacts(call, inputs);
  const flat = merge || inputs.name !== '' || (rules.flattensOnlyMatch && names.length === 1);
  if (names.length === 0) call.log('Warning: this run has no artifact that matches.');
  for (const name of names) {
    await withTemporaryFile(async (file) => {
      if (!(await fetchArchive(call, name, file))) {
        const message = `The artifact "${name}" does not match its checksum.`;
        if (onMismatch === 'error') throw new InvalidInput(message);
        if (onMismatch !== 'ignore') call.log(onMismatch === 'warn' ? `Warning: ${message}` : message);
      }
      if (skipDecompress && !(await isSingleFile(file, name))) {
        throw new InvalidInput(`Belfry keeps no zip file of "${name}", so it cannot honour "skip-decompress".`);
      }
      const folder = flat ? target : join(target, name);
      await mkdir(folder, { recursive: true });
      // The target may be a link, since the step chose it. The folder below it may not, since the uploader chose that
      // name.
      if (!flat && (await lstat(folder)).isSymbolicLink()) {
        throw new InvalidInput(`Cannot download into ${folder}, which is a symbolic link.`);
      }
      await unpack(file, await realpath(folder));
      call.log(`Downloaded "${name}" to ${folder}`);
    });
  }
  return { 'download-path': target };
}

/** Returns the names to download, oldest first, so that the newest wins where merged artifacts share a file. */
async function chooseArtifacts(
  call: ArtifactCall,
  inputs: Record<'name' | 'pattern' | 'artifact-ids' | 'repository' | 'run-id', string>,
): Promise<string[]> {
  const { name, pattern, repository, 'run-id': runId } = inputs;
  const ids = inputs['artifact-ids'].split(/[\s,]+/).filter(Boolean);
  if (name && ids.length > 0) throw new InvalidInput('Give the input "name" or "artifact-ids", not both.');
  if (name && !repository && !runId) return [name];

  const own = await listArtifacts(call);
  if (
    (runId && runId !== String(own.run_id)) ||
    (repository && repository.toLowerCase() !== own.repository.toLowerCase())
  ) {
    throw new InvalidInput('A job can download only the artifacts of its own run. Remove "run-id" and "repository".');
  }
  if (name) return [name];
  const missing = ids.filter((id) => !own.artifacts.some((each) => String(each.id) === id));
  if (missing.length > 0) {
    const message = `This run has no artifact with the id ${missing.join(', ')}.`;
    if (missing.length === ids.length) throw new InvalidInput(message);
    call.log(`Warning: ${message}`);
  }
  return own.artifacts
    .filter((each) => (ids.length > 0 ? ids.includes(String(each.id)) : !pattern || minimatch(each.name, pattern)))
    .map((each) => each.name)
    .reverse();
}

function checkName(name: string): string {
  const problem = artifactName.safeParse(name).error?.issues[0]?.message;
  if (problem) throw new InvalidInput(`"${name}" cannot name an artifact: ${problem}.`);
  return name;
}

/** Whether the archive is what `archive: false` uploads: one file, with the artifact's name. */
async function isSingleFile(file: string, name: string): Promise<boolean> {
  const paths: string[] = [];
  await list({ file, maxDecompressionRatio: Infinity, onReadEntry: ({ path }) => void paths.push(path) });
  return paths.length === 1 && paths[0] === `./${name}`;
}

/** In strict mode tar fails on a path that leaves the folder, by `..` or through a link that is already there. */
async function unpack(file: string, folder: string): Promise<void> {
  let refused: string | undefined;
  await extract({
    file,
    cwd: folder,
    strict: true,
    preserveOwner: false,
    // A file of zeros is a valid artifact, however well it compresses.
    maxDecompressionRatio: Infinity,
    filter(path, entry) {
      const isFile = 'type' in entry && ['File', 'Link'].includes(entry.type);
      if (!isFile) refused ??= path;
      return isFile;
    },
  });
  if (refused !== undefined) throw new InvalidInput(`The artifact holds "${refused}", which is not a file.`);
}

async function withTemporaryFile<T>(use: (file: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'belfry-artifact-'));
  try {
    return await use(join(folder, 'artifact.tar.gz'));
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
