import { escape, Minimatch } from 'minimatch';
import { readdir, realpath, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, join, posix, relative, resolve, sep } from 'node:path';
import { isWithin } from '../folders.ts';
import { GLOB_OPTIONS } from '../glob.ts';

export interface Found {
  /** The folder that becomes the artifact's top level. */
  root: string;
  /** Relative to the root. */
  files: string[];
  /** How many hidden files and folders were left out. */
  hidden: number;
}

interface Pattern {
  exclude: boolean;
  /** The path before the first wildcard. */
  start: string;
  /** One matcher for the pattern itself, and one for everything below what it names. */
  matchers: Minimatch[];
}

/**
 * Finds the files that a `path` input names. The last line that matches a file decides whether it is included. Links
 * are followed.
 */
export async function findFiles(
  lines: string,
  options: { workspace: string; includeHidden: boolean; signal: AbortSignal },
): Promise<Found> {
  const workspace = resolve(options.workspace);
  const patterns = lines
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'))
    .map((line) => parsePattern(line, workspace));
  const included = patterns.filter(({ exclude }) => !exclude);
  const starts = [...new Set(included.map(({ start }) => start))].filter(
    (start, _index, all) => !all.some((other) => other !== start && isWithin(other, start)),
  );
  const matches = ({ matchers }: Pattern, path: string, partly = false): boolean =>
    matchers.some((matcher) => matcher.match(withForwardSlashes(path), partly));

  const files: string[] = [];
  let hidden = 0;
  const visit = async (path: string, ancestors: string[]): Promise<void> => {
    options.signal.throwIfAborted();
    const stats = await stat(path).catch(ignoreMissing);
    const wanted = stats?.isDirectory()
      ? included.some((pattern) => matches(pattern, path, true))
      : stats?.isFile() && patterns.findLast((pattern) => matches(pattern, path))?.exclude === false;
    if (!wanted) return;
    if (!options.includeHidden && path !== workspace && basename(path).startsWith('.')) hidden++;
    else if (stats?.isFile()) files.push(path);
    else {
      const real = await realpath(path);
      if (ancestors.includes(real)) return;
      for (const name of (await readdir(path)).sort()) await visit(join(path, name), [...ancestors, real]);
    }
  };
  for (const start of starts) await visit(start, []);

  // The root is the deepest folder that contains the start of every pattern.
  let root = starts[0] ?? workspace;
  while (root !== dirname(root) && (root === files[0] || !starts.every((start) => isWithin(root, start))))
    root = dirname(root);
  return { root, files: files.map((file) => withForwardSlashes(relative(root, file))), hidden };
}

/** Resolves a path that a step wrote, which may be absolute, start with `~`, or be relative to the workspace. */
export function resolveStepPath(path: string, workspace: string): string {
  return /^~($|[/\\])/.test(path) ? join(homedir(), path.slice(1)) : resolve(workspace, path);
}

function parsePattern(line: string, workspace: string): Pattern {
  const text = withForwardSlashes(line.replace(/^[!\s]+/, ''));
  // Wildcard characters in the workspace's own path are literal, even if an expression has put that path in the
  // pattern.
  const inside = text.startsWith(`${withForwardSlashes(workspace)}/`) ? `.${text.slice(workspace.length)}` : text;
  const parts = inside.split('/');
  const firstWildcard = parts.findIndex((part) => /[*?]|\[.+\]/.test(part));
  const start = resolveStepPath(
    firstWildcard < 0 ? inside : [...parts.slice(0, firstWildcard), ''].join('/'),
    workspace,
  );
  const glob = posix.join(escape(withForwardSlashes(start)), ...(firstWildcard < 0 ? [] : parts.slice(firstWildcard)));
  const matchers = [glob, posix.join(glob, '**')].map((each) => new Minimatch(each, GLOB_OPTIONS));
  return { exclude: line.startsWith('!'), start, matchers };
}

function withForwardSlashes(path: string): string {
  return path.replaceAll(sep, '/');
}

function ignoreMissing(error: NodeJS.ErrnoException): undefined {
  if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(error.code ?? '')) return undefined;
  throw error;
}
