import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { create } from 'tar';

/** A tar.gz as git hosts serve it: every file under one top folder. */
export function tarballOf(files: Record<string, string>, topFolder: string): Buffer {
  const scratch = mkdtempSync(join(tmpdir(), 'belfry-tarball-'));
  try {
    const cwd = join(scratch, 'content');
    mkdirSync(join(cwd, topFolder), { recursive: true });
    for (const [path, text] of Object.entries(files)) {
      const target = join(cwd, topFolder, path);
      mkdirSync(dirname(target), { recursive: true });
      writeFileSync(target, text);
    }
    const file = join(scratch, 'archive.tar.gz');
    create({ cwd, file, gzip: true, portable: true, sync: true }, [topFolder]);
    return readFileSync(file);
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
