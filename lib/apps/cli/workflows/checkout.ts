/** Finds the files that a workflow refers to in the local checkout. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import type { ReadFile } from '../../../formats/workflow/matrix-config.ts';
import { MAX_CONFIG_BYTES } from '../../../formats/workflow/matrix/config/load.ts';
import type { Workflow } from '../../../formats/workflow/model.ts';
import type { Loader } from '../../../formats/workflow/preview.ts';
import { readValidWorkflow } from './read-file.ts';

/**
 * Finds the folder that a path in a workflow is relative to: the nearest one above the workflow file that contains the
 * path. The search stops at the root of the git checkout.
 */
function findRootContaining(path: string, cwd: string, file: string): string | undefined {
  for (let folder = dirname(resolve(cwd, file)); ; folder = dirname(folder)) {
    if (existsSync(join(folder, path))) return folder;
    if (folder === dirname(folder) || existsSync(join(folder, '.git'))) return undefined;
  }
}

/** Reads a workflow's matrix configuration files as the server would: from the repo's root. */
export function configReader(cwd: string, file: string): ReadFile {
  const repoRoot = /^(.*[/\\])\.[^/\\]+[/\\]workflows[/\\][^/\\]+$/.exec(resolve(cwd, file))?.[1];
  return (path) =>
    Promise.resolve().then(() => readConfig(repoRoot ?? findRootContaining(path, cwd, file) ?? cwd, path));
}

function readConfig(root: string, path: string): Uint8Array | undefined {
  const fullPath = join(root, path);
  if (!existsSync(fullPath)) return undefined;
  const stats = statSync(fullPath);
  if (!stats.isFile()) return undefined;
  if (stats.size > MAX_CONFIG_BYTES) throw new InvalidInput(`${path} is larger than ${MAX_CONFIG_BYTES / 1024} KiB.`);
  try {
    return readFileSync(fullPath);
  } catch (cause) {
    throw new InvalidInput(`${path} cannot be read: ${errorMessage(cause)}`, { cause });
  }
}

/** Loads the workflows that `file` calls in the same repo. For one in another repo, the loader returns undefined. */
export function localLoader(cwd: string, file: string): Loader {
  const loaded = new Map<string, Workflow>();
  return (uses) => {
    const root = /^[.$]\//.test(uses) ? findRootContaining(uses.slice(2), cwd, file) : undefined;
    if (root === undefined) return undefined;
    const path = join(root, uses.slice(2));
    if (!loaded.has(path)) loaded.set(path, readValidWorkflow(cwd, relative(cwd, path)).workflow);
    return loaded.get(path);
  };
}
