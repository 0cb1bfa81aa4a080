import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { Conflict, errorMessage, InvalidInput } from '../../base/errors.ts';

const SQLITE_BUSY = 5;

/**
 * Creates the folder and keeps other servers out of it. SQLite is here for its file lock, which the operating system
 * releases when the process dies: there is no stale lock to detect, and no process id that could have been reused.
 */
export function claimDataFolder(dir: string): Disposable {
  let lock: DatabaseSync | undefined;
  try {
    if (!existsSync(dir)) {
      mkdirSync(dir, { recursive: true, mode: 0o700 });
      // The folder holds the admin token, and is often created inside a git checkout.
      writeFileSync(join(dir, '.gitignore'), '*\n');
    }
    lock = new DatabaseSync(join(dir, 'lock'));
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    return lock;
  } catch (error) {
    lock?.close();
    if ((error as { errcode?: number }).errcode === SQLITE_BUSY) {
      throw new Conflict(`another Belfry server is using ${dir}; stop it, or choose another folder with --data`);
    }
    throw new InvalidInput(`cannot keep data in ${dir}, which must be a writable folder: ${errorMessage(error)}`);
  }
}
