/** What can be known about a repository only when it is on this machine. */
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Remote } from './git-remote.ts';
import { GitFailed, runGit } from './git.ts';

/** Returns the repository's folder, or undefined if git reaches it over the network. */
export function localFolder({ url }: Remote): string | undefined {
  if (/^~(\/|$)/.test(url)) return join(homedir(), url.slice(1));
  if (isAbsolute(url)) return url;
  if (!url.startsWith('file://')) return undefined;
  try {
    return fileURLToPath(url);
  } catch {
    // Unlike Node, git takes a stray percent sign as it is.
    return url.slice('file://'.length);
  }
}

/** Whether the folder is a bare repository. Like git, this finds `app.git` when it is given `app`. */
export function isBare(folder: string): boolean {
  if (basename(folder) === '.git' || existsSync(join(folder, '.git'))) return false;
  return [folder, `${folder}.git`].some((each) => existsSync(join(each, 'HEAD')));
}

/** The branch that the first commit of an empty repository will be on. `git ls-remote` does not tell. */
export async function unbornBranch(remote: Remote): Promise<string> {
  const folder = localFolder(remote);
  if (folder === undefined) return 'main';
  try {
    return String(await runGit(['-C', folder, 'symbolic-ref', '--short', 'HEAD'])).trim();
  } catch (error) {
    if (error instanceof GitFailed) return 'main';
    throw error;
  }
}
