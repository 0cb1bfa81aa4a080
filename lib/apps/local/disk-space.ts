/** The built-in runner's jobs share a disk with the server's own data, and a step can fill it. */
import { statfsSync } from 'node:fs';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { errorMessage, InvalidInput } from '../../base/errors.ts';
import { readJobId, removeFolder } from '../runner/folders.ts';
import { ProcessTree } from '../runner/process-tree.ts';

/** With less than this, the table and the queues may be unable to open or to write. */
const MIN_FREE_BYTES = 1024 * 1024;

function isDiskFull(dir: string): boolean {
  try {
    const { bavail, bfree, bsize, blocks, files, ffree } = statfsSync(dir);
    const free = process.getuid?.() === 0 ? bfree : bavail;
    // A file system that has no fixed number of blocks or files reports a total of zero.
    return (blocks > 0 && free * bsize < MIN_FREE_BYTES) || (files > 0 && ffree < 16);
  } catch {
    return false;
  }
}

/**
 * The DynamoDB emulator throws an uncaught error when it cannot write. This makes the process say why it is ending, and
 * what to do.
 */
export function explainFullDiskOnCrash(dataDir: string, print: (line: string) => void): void {
  process.on('uncaughtExceptionMonitor', (error) => {
    if (!isDiskFull(dataDir) && !/no space left|quota exceeded|disk is full/i.test(errorMessage(error))) return;
    print(
      `error: the disk that holds ${dataDir} is full. Start Belfry again: it first removes what its jobs have left.`,
    );
    process.exit(1);
  });
}

/**
 * Removes the processes and folders that an earlier server's jobs left, before anything else needs the space. The
 * caller must hold the data folder's lock, which proves that the earlier runner is dead. A process id could not prove
 * that: in a container, each start gets the same one.
 */
export async function reclaimDiskSpace(dataDir: string, runnerDir: string): Promise<void> {
  const jobs = join(runnerDir, 'jobs');
  const names = await readdir(jobs).catch(() => []);
  for (const name of names) {
    const id = await readJobId(join(jobs, name));
    if (id !== undefined) await new ProcessTree(id).kill();
  }
  for (const name of names) {
    // A folder that cannot be removed stops the server only if the disk stays full.
    await removeFolder(join(jobs, name)).catch(() => undefined);
  }
  // Setup actions download their tools again.
  if (isDiskFull(dataDir)) await removeFolder(join(runnerDir, 'tools')).catch(() => undefined);
  if (isDiskFull(dataDir)) {
    throw new InvalidInput(
      `the disk that holds ${dataDir} is full; free some space there, or choose another folder with --data`,
    );
  }
}
