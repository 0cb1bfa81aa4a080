import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdir, readdir, rm } from 'node:fs/promises';
import { isAbsolute, join, relative, sep } from 'node:path';
import { promisify } from 'node:util';
import { processExists, ProcessTree } from './process-tree.ts';

const JOB_ID = /^(\d+)-[\da-f-]{36}$/;

export interface JobFolders {
  /** The name of the root folder, and the mark on the job's processes. It starts with the runner's pid. */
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
  const root = join(dir, 'jobs', id);
  const workspace = join(root, 'workspace');
  const temp = join(root, 'temp');
  const tools = join(dir, 'tools');
  await mkdir(root, { recursive: true, mode: 0o700 });
  await Promise.all([mkdir(workspace), mkdir(temp), mkdir(tools, { recursive: true })]);
  return { id, root, workspace, temp, tools, eventFile: join(root, 'event.json') };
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

/** Ends the processes and removes the folders of jobs whose runner died. */
export async function removeLeftovers(dir: string): Promise<void> {
  for (const id of await readdir(join(dir, 'jobs')).catch(() => [])) {
    const runnerPid = JOB_ID.exec(id)?.[1];
    if (runnerPid === undefined || processExists(Number(runnerPid))) continue;
    await new ProcessTree(id).kill();
    await removeFolder(join(dir, 'jobs', id));
  }
}
