/** Checks out a commit from a tar archive, for a job that has no token to clone with. */
import { mkdir, rm, symlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { extract, type ReadEntry } from 'tar';
import { errorMessage, innermostCause, InvalidInput, TooLarge, Unavailable } from '../../../base/errors.ts';
import { retryFetch } from '../git.ts';
import { ProcessFailed } from '../process.ts';
import type { Variables } from '../variables.ts';
import type { BuiltinCall } from './call.ts';
import { save } from './artifacts-client.ts';
import type { CheckoutPlan } from './checkout-inputs.ts';

const MAX_UNPACKED_GIB = 8;
const REMEDY = "For a real clone, turn on the repo's host_token or give it a clone token.";

/** Throws if the plan asks for other files than the archive holds, and warns if it asks for history. */
export function checkArchivePlan(plan: CheckoutPlan, { github, log }: BuiltinCall): void {
  const runRefs = [github('ref'), github('ref_name')];
  if (plan.sha ? plan.sha.toLowerCase() !== github('sha') : !runRefs.includes(plan.ref)) {
    throw new InvalidInput(`An archive holds only the run's commit, so it cannot honour "ref". ${REMEDY}`);
  }
  const needsGit = {
    'sparse-checkout': plan.sparse.length > 0,
    submodules: plan.submodules !== 'false',
    lfs: plan.lfs,
  };
  for (const [name, isWanted] of Object.entries(needsGit)) {
    if (isWanted) throw new InvalidInput(`An archive cannot honour "${name}". ${REMEDY}`);
  }
  const warnIgnored = (name: string): void => log(`::warning::An archive has no history, so "${name}" has no effect.`);
  if (plan.depth !== 1) warnIgnored('fetch-depth');
  if (plan.tags) warnIgnored('fetch-tags');
  if (plan.filter) warnIgnored('filter');
}

/** Downloads and unpacks the archive into `folder`, which must be empty. Returns the step's outputs. */
export async function checkoutArchive(url: string, folder: string, call: BuiltinCall): Promise<Variables> {
  const { github, temp, log, signal } = call;
  const file = join(temp, 'commit.tar.gz');
  log(`The files come from the commit's archive, so there is no .git folder. ${REMEDY}`);
  try {
    await retryFetch(call, () =>
      download(url, file, signal).catch((cause: unknown) => {
        signal.throwIfAborted();
        throw new ProcessFailed(`The archive could not be downloaded: ${errorMessage(innermostCause(cause))}`, {
          cause,
        });
      }),
    );
    await unpackCommit(file, folder);
  } finally {
    await rm(file, { force: true });
  }
  return { ref: github('ref'), commit: github('sha') };
}

async function download(url: string, file: string, signal: AbortSignal): Promise<void> {
  const response = await fetch(url, { signal });
  if (!response.ok || !response.body) {
    await response.body?.cancel();
    throw new Unavailable(`HTTP ${response.status}`);
  }
  await save(response.body, file, signal);
}

/**
 * Unpacks a commit's archive. As in a clone, symbolic links may point anywhere, so they are created last and no file is
 * written through one.
 */
export async function unpackCommit(file: string, folder: string): Promise<void> {
  const links: { path: string; target: string }[] = [];
  let rejection: Error | undefined;
  let bytes = 0;
  const shouldExtract = ({ path, type, size, linkpath = '' }: ReadEntry): boolean => {
    const parts = path.split('/');
    bytes += size;
    if (bytes > MAX_UNPACKED_GIB * 2 ** 30) {
      rejection ??= new TooLarge(`The archive unpacks to more than ${MAX_UNPACKED_GIB} GiB. ${REMEDY}`);
    } else if (
      !['File', 'Directory', 'SymbolicLink'].includes(type) ||
      parts.some((part) => /^\.(\.|git)$/i.test(part))
    ) {
      rejection ??= new InvalidInput(`The archive holds "${path}", which no commit can.`);
    } else if (type === 'SymbolicLink') {
      links.push({ path: join(folder, ...parts.slice(1)), target: linkpath });
    }
    return !rejection && type !== 'SymbolicLink';
  };
  await extract({
    file,
    cwd: folder,
    strip: 1,
    strict: true,
    preserveOwner: false,
    maxDecompressionRatio: Infinity,
    filter: (_path, entry) => shouldExtract(entry as ReadEntry),
  });
  if (rejection) throw rejection;
  // All parent folders are created first. A link that would be the parent of another link then fails to be created,
  // instead of leading the other one out of the folder.
  for (const { path } of links) await mkdir(dirname(path), { recursive: true });
  for (const { path, target } of links) await symlink(target, path);
}
