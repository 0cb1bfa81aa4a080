import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, readlink, rm, symlink } from 'node:fs/promises';
import { basename, isAbsolute, join, relative, sep } from 'node:path';
import { promisify } from 'node:util';
import { processExists, ProcessTree } from './process-tree.ts';

const JOB_ID = /^(\d+)-[\da-f-]{36}$/;
/** Ends the name of the link that reserves a job's folder. The link's target is the job's id. */
const CLAIM = '.claim';

export interface JobFolders {
  /** The mark on the job's processes. It starts with the runner's pid. */
  id: string;
  root: string;
  workspace: string;
  temp: string;
  eventFile: string;
  /** Where setup actions keep what they download. This is the only folder that is kept after the job. */
  tools: string;
}

export async function createJobFolders(dir: string): Promise<JobFolders> {
  const id = `${process.pid}-${randomUUID()}`;
  const root = await claimRoot(join(dir, 'jobs'), id);
  const workspace = join(root, 'workspace');
  const temp = join(root, 'temp');
  const tools = join(dir, 'tools');
  await mkdir(root, { recursive: true, mode: 0o700 });
  await Promise.all([mkdir(workspace), mkdir(temp), mkdir(tools, { recursive: true })]);
  return { id, root, workspace, temp, tools, eventFile: join(root, 'event.json') };
}

/**
 * Takes the lowest number that no job is using, so that one job after another has the same paths. A cache is found
 * only under the paths at which it was saved, and tools write absolute paths into what is cached.
 */
async function claimRoot(jobs: string, id: string): Promise<string> {
  await mkdir(jobs, { recursive: true, mode: 0o700 });
  for (let number = 1; ; number++) {
    const root = join(jobs, String(number));
    try {
      await symlink(id, root + CLAIM);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EEXIST') continue;
      throw error;
    }
    // A process that outlived an earlier job may have made the folder again.
    await removeFolder(root);
    return root;
  }
}

/** The claim goes last. If the folder cannot be removed, the claim keeps later jobs out of it. */
export async function removeJobFolders(root: string): Promise<void> {
  await removeFolder(root);
  await rm(root + CLAIM, { force: true });
}

export function isWithin(folder: string, path: string): boolean {
  const relativePath = relative(folder, path);
  return relativePath.split(sep)[0] !== '..' && !isAbsolute(relativePath);
}

export async function removeFolder(path: string): Promise<void> {
  const remove = (): Promise<void> => rm(path, { recursive: true, force: true, maxRetries: 2 });
  try {
    await remove();
  } catch {
    // Some tools, Go among them, leave read-only folders behind.
    await promisify(execFile)('chmod', ['-R', 'u+rwX', path]).catch(() => undefined);
    await remove();
  }
}

/** The job's id in an entry of the `jobs` folder: a claim's target, or the name of an earlier release's folder. */
export async function readJobId(path: string): Promise<string | undefined> {
  const id = await readlink(path).catch(() => basename(path));
  return JOB_ID.test(id) ? id : undefined;
}

/** Ends the processes and removes the folders of jobs whose runner died. */
export async function removeLeftovers(dir: string): Promise<void> {
  for (const name of await readdir(join(dir, 'jobs')).catch(() => [])) {
    const path = join(dir, 'jobs', name);
    const id = await readJobId(path);
    if (id === undefined || processExists(Number(JOB_ID.exec(id)?.[1]))) continue;
    await new ProcessTree(id).kill();
    // Another runner that shares the folder may have cleaned up meanwhile, and given the number to a new job.
    if ((await readJobId(path)) !== id) continue;
    await removeJobFolders(name.endsWith(CLAIM) ? path.slice(0, -CLAIM.length) : path);
  }
}
