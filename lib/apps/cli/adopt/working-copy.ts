/** Reads the files that adoption needs from a folder, and writes its changes back. */
import { constants, createReadStream, existsSync } from 'node:fs';
import { access, lstat, mkdir, readdir, readFile, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { dirname, join, posix } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { InvalidInput } from '../../../base/errors.ts';
import type { FileChange, RepoFiles } from '../../../formats/adopt/model.ts';
import { ADOPT_FOLDERS, isWorkflowPath, localActionPaths } from '../../../formats/adopt/repo-files.ts';
import { SCHEDULES_FILE } from '../../../formats/schedules-file/parse.ts';
import { MAX_FILE_BYTES } from '../../../formats/workflow/limits.ts';

/** `folder` is an absolute path: the root of a working copy, or any folder inside it. */
export async function readWorkingCopy(folder: string): Promise<{ root: string; files: RepoFiles }> {
  if (!existsSync(folder) || !(await stat(folder)).isDirectory()) throw new InvalidInput(`${folder} is not a folder.`);
  const root = findRoot(folder);
  const paths = new Set([SCHEDULES_FILE]);
  for (const workflows of ADOPT_FOLDERS.filter((it) => existsSync(join(root, it)))) {
    const listed = (await readdir(join(root, workflows))).map((name) => `${workflows}/${name}`);
    for (const path of listed.filter(isWorkflowPath)) paths.add(path);
  }
  const files = new Map<string, Uint8Array>();
  // The loop also reaches the actions that are added while it runs.
  for (const path of paths) {
    if (!existsSync(join(root, path)) || !(await stat(join(root, path))).isFile()) continue;
    // This reads one byte past the limit, so that a huge file is refused without being loaded.
    const bytes = await buffer(createReadStream(join(root, path), { end: MAX_FILE_BYTES }));
    files.set(path, bytes);
    for (const action of localActionPaths(path, bytes)) paths.add(action);
  }
  return { root, files };
}

/** Checks every file before it writes the first, so that a refusal leaves the working copy as it was. */
export async function writeChanges(root: string, changes: readonly FileChange[]): Promise<void> {
  for (const change of changes) await checkWritable(root, change);
  for (const { path, after } of changes) {
    const file = join(root, path);
    if (after) {
      await mkdir(dirname(file), { recursive: true });
      await writeFile(file, after);
    } else {
      await rm(file);
      if ((await readdir(dirname(file))).length === 0) await rmdir(dirname(file));
    }
  }
}

/** The nearest folder that has workflows or is the root of a checkout, or else the given one. */
function findRoot(start: string): string {
  let withWorkflows: string | undefined;
  for (let folder = start; ; folder = dirname(folder)) {
    if (ADOPT_FOLDERS.some((it) => existsSync(join(folder, it)))) withWorkflows ??= folder;
    if (existsSync(join(folder, '.git'))) return withWorkflows ?? folder;
    if (folder === dirname(folder)) return start;
  }
}

async function checkWritable(root: string, { path, before }: FileChange): Promise<void> {
  // A link may lead out of the working copy, and the host does not follow it.
  for (let part = path; part !== '.'; part = posix.dirname(part)) {
    const stats = await lstat(join(root, part)).catch(() => undefined);
    if (stats?.isSymbolicLink()) throw new InvalidInput(`${part} is a symbolic link. Nothing was changed.`);
  }
  if (!before) return;
  await access(join(root, path), constants.W_OK);
  if (!(await readFile(join(root, path))).equals(before)) {
    throw new InvalidInput(`${path} changed while it was being read. Nothing was changed.`);
  }
}
