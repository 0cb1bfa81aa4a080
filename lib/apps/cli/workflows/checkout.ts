import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import type { ReadFile } from '../../../formats/workflow/matrix-config.ts';
import { MAX_CONFIG_BYTES } from '../../../formats/workflow/matrix/config/load.ts';

/** Where a path in a workflow starts: the nearest folder above the file that has the path, up to the checkout's. */
export function rootWith(path: string, cwd: string, file: string): string | undefined {
  for (let folder = dirname(resolve(cwd, file)); ; folder = dirname(folder)) {
    if (existsSync(join(folder, path))) return folder;
    if (folder === dirname(folder) || existsSync(join(folder, '.git'))) return undefined;
  }
}

/** Reads a workflow's matrix configuration files as the server would: from the repo's root. */
export function configReader(cwd: string, file: string): ReadFile {
  const known = /^(.*[/\\])\.[^/\\]+[/\\]workflows[/\\][^/\\]+$/.exec(resolve(cwd, file))?.[1];
  return (path) => Promise.resolve().then(() => readConfig(known ?? rootWith(path, cwd, file) ?? cwd, path));
}

function readConfig(root: string, path: string): Uint8Array | undefined {
  const place = join(root, path);
  if (!existsSync(place)) return undefined;
  const stats = statSync(place);
  if (!stats.isFile()) return undefined;
  if (stats.size > MAX_CONFIG_BYTES) throw new InvalidInput(`${path} is larger than ${MAX_CONFIG_BYTES / 1024} KiB.`);
  try {
    return readFileSync(place);
  } catch (cause) {
    throw new InvalidInput(`${path} cannot be read: ${errorMessage(cause)}`, { cause });
  }
}
