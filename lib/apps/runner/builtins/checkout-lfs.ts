/** Replaces the pointers of Git LFS with the files that they stand for. */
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
  if (!(await access.read(folder, ['lfs', 'ls-files', '--name-only']))) return;
  if (upstream !== undefined) {
    const url = toHttpUrl(upstream)?.replace(/(\.git)?\/?$/, '.git/info/lfs');
    if (url) await git(['config', 'remote.origin.lfsurl', url]);
  }
  await checkEndpoints(folder, access, upstream !== undefined);
  await retryFetch(call, () => git(['lfs', 'pull', 'origin']));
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
