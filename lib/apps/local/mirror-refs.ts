import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';

/** The refspecs that copy a remote's branches and tags into a mirror. */
export const BRANCHES_AND_TAGS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];

/**
 * Removes the lock files that a killed git left, which would block every later update of the same refs. Call this only
 * while no fetch of branches and tags is running.
 */
export async function removeRefLocks(mirror: string): Promise<void> {
  const locks = [join(mirror, 'packed-refs.lock'), join(mirror, 'HEAD.lock')];
  for (const folder of ['refs/heads', 'refs/tags'].map((name) => join(mirror, name))) {
    const names = await readdir(folder, { recursive: true }).catch(() => []);
    for (const name of names.filter((each) => each.endsWith('.lock'))) locks.push(join(folder, name));
  }
  for (const lock of locks) await rm(lock, { force: true });
}
