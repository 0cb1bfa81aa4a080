/** Replaces the pointers of Git LFS with the files that they stand for. */
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import { readGit, retryFetch } from '../git.ts';
import type { BuiltinCall } from './call.ts';
import type { GitAccess } from './checkout-access.ts';
import { isHttpUrl, toHttpUrl } from './checkout-urls.ts';

export async function requireLfs(call: BuiltinCall): Promise<void> {
  try {
    await readGit(call.workspace, { ...call, log: () => undefined }, ['lfs', 'version']);
  } catch (cause) {
    throw new InvalidInput('"lfs" needs the program git-lfs, which is not on this runner\'s PATH. Install it.', {
      cause,
    });
  }
}

/** `upstream` is where the repo really is, if it was fetched from Belfry's copy, which holds no LFS files. */
export async function pullLfs(folder: string, access: GitAccess, call: BuiltinCall, upstream?: string): Promise<void> {
  const git = access.git(folder);
  await access.read(folder, ['lfs', 'install', '--local']);
  const entries = (await access.read(folder, ['ls-files', '-z', '-t', '--', ':(attr:filter=lfs)'])).split('\0');
  // Git marks a file that is checked out with H, and one that a sparse checkout leaves out with S.
  const paths = entries.filter((entry) => entry.startsWith('H ')).map((entry) => entry.slice(2));
  if (paths.length === 0) return;
  if (upstream !== undefined) {
    const url = toHttpUrl(upstream)?.replace(/(\.git)?\/?$/, '.git/info/lfs');
    if (url) await git(['config', 'remote.origin.lfsurl', url]);
  }
  await checkEndpoints(folder, access, upstream !== undefined);
  if (!entries.some((entry) => entry.startsWith('S '))) return retryFetch(call, () => git(['lfs', 'pull', 'origin']));

  // `lfs pull` would also write the files that are left out, so git writes the others again, this time through LFS.
  for (const path of paths) await rm(join(folder, path), { force: true, recursive: true });
  const gitWithLfs = access.git(folder, { GIT_LFS_SKIP_SMUDGE: '0' });
  await retryFetch(call, () => gitWithLfs(['checkout', '--quiet', '--force']));
}

/**
 * The commit's `.lfsconfig` chooses the server, and git's list of allowed protocols does not bind LFS. It would read a
 * folder of this machine, or run ssh with the machine's keys.
 */
async function checkEndpoints(folder: string, access: GitAccess, isCopy: boolean): Promise<void> {
  const description = await access.read(folder, ['lfs', 'env']);
  for (const [, url = '', ssh] of description.matchAll(
    /^Endpoint[^=\n]*=(.*?)(?: \(auth=\w*\))?$(?:\n +SSH=(.*))?/gm,
  )) {
    if (isCopy && url.startsWith(`${access.source.url}/`)) {
      throw new InvalidInput('This repo is on no git host, so name the server of its LFS files in .lfsconfig.');
    }
    if (!isHttpUrl(url))
      throw new InvalidInput(`The LFS files are at ${JSON.stringify(url)}, which is not on a server.`);
    if (ssh && !access.source.ssh) throw new InvalidInput(`The LFS files are at ${ssh}, which needs an "ssh-key".`);
  }
}
