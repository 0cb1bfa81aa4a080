import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';

/** What follows the remote's URL in a fetch that copies its branches and tags into a mirror. */
export const BRANCHES_AND_TAGS = ['+refs/heads/*:refs/heads/*', '+refs/tags/*:refs/tags/*'];

/**
 * A git that was killed leaves its lock files, and those would block every later update of the same refs. Call it only
 * while no such fetch is running.
 */
export async function removeRefLocks(mirror: string): Promise<void> {
  const locks = [join(mirror, 'packed-refs.lock'), join(mirror, 'HEAD.lock')];
  for (const folder of ['refs/heads', 'refs/tags'].map((name) => join(mirror, name))) {
    const names = await readdir(folder, { recursive: true }).catch(() => []);
    for (const name of names.filter((each) => each.endsWith('.lock'))) locks.push(join(folder, name));
  }
  for (const lock of locks) await rm(lock, { force: true });
}
