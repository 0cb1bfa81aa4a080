import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { isWithin, removeFolder } from '../folders.ts';
import { retryFetch } from '../git.ts';
import { ProcessFailed } from '../process.ts';
import type { Variables } from '../variables.ts';
import type { BuiltinCall } from './call.ts';
import { GitAccess } from './checkout-access.ts';
import { checkArchivePlan, checkoutArchive } from './checkout-archive.ts';
import { branchName, fetchTarget, readRemoteHead } from './checkout-fetch.ts';
import { planCheckout, type CheckoutPlan } from './checkout-inputs.ts';
import { pullLfs, requireLfs } from './checkout-lfs.ts';
import { chooseSource } from './checkout-source.ts';
import { checkOutSubmodules } from './checkout-submodules.ts';

const SHA256_LENGTH = 64;

/** Implements `actions/checkout`. */
export async function checkout(call: BuiltinCall): Promise<Variables> {
  return checkOutPlan(planCheckout(call), call.workspace, call);
}

/** Checks out with git or from an archive. The plan's folder must be within `boundary`, even after following links. */
export async function checkOutPlan(plan: CheckoutPlan, boundary: string, call: BuiltinCall): Promise<Variables> {
  const target = [plan.ref, plan.sha].filter(Boolean).join(' at ') || 'the default branch';
  call.log(`Checking out ${target}${plan.repository ? ` of ${plan.repository}` : ''}`);
  let access: GitAccess | undefined;
  try {
    const source = await chooseSource(plan, call);
    if (source.kind === 'archive') checkArchivePlan(plan, call);
    if (plan.lfs) await requireLfs(call);
    await mkdir(plan.folder, { recursive: true });
    if (!isWithin(boundary, await realpath(plan.folder)))
      throw new InvalidInput('Its path leads out of the workspace.');
    if (source.kind === 'archive') {
      await emptyFolder(plan.folder);
      return await checkoutArchive(source.url, plan.folder, call);
    }
    access = new GitAccess(source, plan.folder, call);
    await access.open();
    return await clone(plan, access, call);
  } catch (error) {
    call.signal.throwIfAborted();
    throw new ProcessFailed(`The checkout failed. ${errorMessage(error)}`, { cause: error });
  } finally {
    if (!plan.persist) await access?.remove();
  }
}

async function clone(plan: CheckoutPlan, access: GitAccess, call: BuiltinCall): Promise<Variables> {
  const { folder } = plan;
  const git = access.git(folder);
  const head = await describeTarget(plan, access, call);
  await prepareFolder(folder, head.sample, access, call);
  const { ref, commit } = await retryFetch(call, () => fetchTarget({ ...plan, ref: head.ref }, git));

  if (plan.sparse.length > 0)
    await git(['sparse-checkout', 'set', plan.cone ? '--cone' : '--no-cone', '--', ...plan.sparse]);
  const branch = branchName(ref);
  await git(['checkout', '--quiet', '--force', ...(branch ? ['-B', branch] : ['--detach']), commit, '--']);
  if (branch) {
    await git(['config', `branch.${branch}.remote`, 'origin']);
    await git(['config', `branch.${branch}.merge`, ref]);
  }
  if (plan.clean) await git(['clean', '--quiet', '-ffdx']);

  const submodules = plan.submodules === 'false' ? [] : await checkOutSubmodules(plan, access, call);
  for (const each of [folder, ...submodules]) {
    if (plan.lfs) await pullLfs(each, access, call, each === folder ? access.source.upstream : undefined);
    if (plan.persist) await access.persistIn(each);
  }
  // An annotated tag has an id of its own, and only a detached HEAD shows the commit behind it.
  return { ref, commit: branch ? commit : (await readFile(join(folder, '.git/HEAD'), 'utf8')).trim() };
}

/** The ref to fetch, and the id of any commit of the repo. The run knows both of its own repo. */
async function describeTarget(
  plan: CheckoutPlan,
  access: GitAccess,
  call: BuiltinCall,
): Promise<{ ref: string; sample: string }> {
  const { isOwn, url } = access.source;
  if (isOwn) return { ref: plan.ref, sample: call.github('sha') };
  try {
    return await retryFetch(call, () => readRemoteHead(plan, access));
  } catch (cause) {
    if (!(cause instanceof ProcessFailed)) throw cause;
    throw new ProcessFailed(
      `Could not read ${url}. A private repo needs a "token" or an "ssh-key" that can read it, ` +
        'and one on another host needs "github-server-url".',
      { cause },
    );
  }
}

/** As with the original action, a folder that is not a clone of this repo yet is emptied. */
async function prepareFolder(folder: string, commitId: string, access: GitAccess, call: BuiltinCall): Promise<void> {
  const git = access.git(folder);
  const { url } = access.source;
  if (existsSync(join(folder, '.git'))) {
    const origin = await access.read(folder, ['config', '--default=', 'remote.origin.url']).catch(() => '');
    call.signal.throwIfAborted();
    if (origin.trim() === url) {
      if (existsSync(join(folder, '.git/info/sparse-checkout'))) await git(['sparse-checkout', 'disable']);
      return;
    }
  }
  await emptyFolder(folder);
  await git(['init', '--quiet', ...(commitId.length === SHA256_LENGTH ? ['--object-format=sha256'] : [])]);
  await git(['remote', 'add', '--', 'origin', url]);
}

async function emptyFolder(folder: string): Promise<void> {
  for (const name of await readdir(folder)) await removeFolder(join(folder, name));
}
