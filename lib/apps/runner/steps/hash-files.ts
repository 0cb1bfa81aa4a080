import { Minimatch } from 'minimatch';
import { createHash } from 'node:crypto';
import { closeSync, openSync, readdirSync, readSync, statSync } from 'node:fs';
import { isAbsolute, join, posix, relative } from 'node:path';
import { GLOB_OPTIONS } from '../glob.ts';

/** Implements `hashFiles()`: the SHA-256 of the matching files' SHA-256 digests, or '' if no file matches. */
export function hashFiles(workspace: string, patterns: string[]): string {
  const rules = patterns
    .flatMap((pattern) => pattern.split('\n'))
    .map((line) => line.trim())
    .filter(Boolean)
    .flatMap((line) => {
      const path = line.replace(/^!/, '');
      const glob = isAbsolute(path) ? relative(workspace, path) : posix.normalize(path);
      // A pattern that names a folder takes all that is in it.
      return [glob, posix.join(glob, '**')].map((each) => ({
        include: path === line,
        matcher: new Minimatch(each, GLOB_OPTIONS),
      }));
    });

  const digests: Buffer[] = [];
  const visit = (folder: string): void => {
    const entries = readdirSync(join(workspace, folder), { withFileTypes: true });
    for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
      const path = posix.join(folder, entry.name);
      const file = join(workspace, path);
      if (entry.isDirectory()) {
        if (rules.some(({ include, matcher }) => include && matcher.match(path, true))) visit(path);
      } else if (rules.findLast(({ matcher }) => matcher.match(path))?.include) {
        if (statSync(file, { throwIfNoEntry: false })?.isFile()) digests.push(hashFile(file));
      }
    }
  };
  visit('');
  return digests.length > 0 ? createHash('sha256').update(Buffer.concat(digests)).digest('hex') : '';
}

/** Reads synchronously, because expressions are evaluated synchronously. */
function hashFile(file: string): Buffer {
  const hash = createHash('sha256');
  const chunk = Buffer.allocUnsafe(64 * 1024);
  const descriptor = openSync(file, 'r');
  try {
    let size = readSync(descriptor, chunk);
    while (size > 0) {
      hash.update(chunk.subarray(0, size));
      size = readSync(descriptor, chunk);
    }
  } finally {
    closeSync(descriptor);
  }
  return hash.digest();
}
