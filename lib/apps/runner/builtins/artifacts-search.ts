import { escape, Minimatch } from 'minimatch';
import { readdir, realpath, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, dirname, isAbsolute, join, posix, relative, resolve, sep } from 'node:path';

export interface Found {
  /** The folder that the artifact stands for. */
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
  /** For what it names, and for all below that. */
  matchers: Minimatch[];
}

const GLOB = { dot: true, nobrace: true, noext: true, nocomment: true, nonegate: true };

/** The files that the lines of a `path` input name. The last line that matches a file decides. Links are followed. */
export async function findFiles(
  lines: string,
  options: { workspace: string; includeHidden: boolean; signal: AbortSignal },
): Promise<Found> {
  const workspace = resolve(options.workspace);
  const patterns = lines
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'))
    .map((line) => parse(line, workspace));
  const included = patterns.filter(({ exclude }) => !exclude);
  const starts = [...new Set(included.map(({ start }) => start))].filter(
    (start, _index, all) => !all.some((other) => other !== start && contains(other, start)),
  );
  const matches = ({ matchers }: Pattern, path: string, partly = false): boolean =>
    matchers.some((matcher) => matcher.match(slashed(path), partly));

  const files: string[] = [];
  let hidden = 0;
  const visit = async (path: string, ancestors: string[]): Promise<void> => {
    options.signal.throwIfAborted();
    const stats = await stat(path).catch(unlessMissing);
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

  let root = starts[0] ?? workspace;
  while (root !== dirname(root) && (root === files[0] || !starts.every((start) => contains(root, start))))
    root = dirname(root);
  return { root, files: files.map((file) => slashed(relative(root, file))), hidden };
}

/** A path as a step writes it: absolute, from `~`, or from the workspace. */
export function locate(path: string, workspace: string): string {
  return /^~($|[/\\])/.test(path) ? join(homedir(), path.slice(1)) : resolve(workspace, path);
}

function parse(line: string, workspace: string): Pattern {
  const text = slashed(line.replace(/^[!\s]+/, ''));
  // The workspace's own path is never a pattern, even where an expression has spelled it out.
  const inside = text.startsWith(`${slashed(workspace)}/`) ? `.${text.slice(workspace.length)}` : text;
  const parts = inside.split('/');
  const wild = parts.findIndex((part) => /[*?]|\[.+\]/.test(part));
  const start = locate(wild < 0 ? inside : [...parts.slice(0, wild), ''].join('/'), workspace);
  const glob = posix.join(escape(slashed(start)), ...(wild < 0 ? [] : parts.slice(wild)));
  const matchers = [glob, posix.join(glob, '**')].map((each) => new Minimatch(each, GLOB));
  return { exclude: line.startsWith('!'), start, matchers };
}

function contains(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

function slashed(path: string): string {
  return path.replaceAll(sep, '/');
}

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (['ENOENT', 'ENOTDIR', 'ELOOP'].includes(error.code ?? '')) return undefined;
  throw error;
}
