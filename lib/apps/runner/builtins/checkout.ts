import { hash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, realpath, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { isWithin, removeFolder } from '../folders.ts';
import { gitIn, retryFetch, type Git } from '../git.ts';
import { ProcessFailed } from '../process.ts';
import type { Variables } from '../variables.ts';
import type { BuiltinCall } from './call.ts';
import { checkArchivePlan, checkoutArchive } from './checkout-archive.ts';
import { planCheckout, type CheckoutPlan } from './checkout-inputs.ts';
import { requestRepoAccess, type RepoAccess } from './grant.ts';

const ALL_BRANCHES = '+refs/heads/*:refs/remotes/origin/*';
const ALL_TAGS = '+refs/tags/*:refs/tags/*';

/** Implements `actions/checkout`, for the job's own repo only. */
export async function checkout(call: BuiltinCall): Promise<Variables> {
  return checkOutPlan(planCheckout(call), call.workspace, call);
}

/** Checks out with git or from an archive. The plan's folder must be within `boundary`, even after following links. */
export async function checkOutPlan(plan: CheckoutPlan, boundary: string, call: BuiltinCall): Promise<Variables> {
  const git = gitIn(plan.folder, call);
  call.log(`Checking out ${[plan.ref, plan.sha].filter(Boolean).join(' at ')}`);
  try {
    const { url, header } = await requestRepoAccess(call);
    if (header === undefined) checkArchivePlan(plan, call);
    await mkdir(plan.folder, { recursive: true });
    if (!isWithin(boundary, await realpath(plan.folder)))
      throw new InvalidInput('Its path leads out of the workspace.');
    if (header === undefined) {
      await emptyFolder(plan.folder);
      return await checkoutArchive(url, plan.folder, call);
    }
    await prepareFolder(plan, git, call);
    const { ref, commit } = await retryFetch(call, () => fetchTarget(plan, { url, header }, git, call));
    if (plan.sparse.length > 0)
      await git(['sparse-checkout', 'set', plan.cone ? '--cone' : '--no-cone', '--', ...plan.sparse]);
    const branch = branchName(ref);
    await git(['checkout', '--quiet', '--force', ...(branch ? ['-B', branch] : ['--detach']), commit, '--']);
    if (plan.clean) await git(['clean', '--quiet', '-ffdx']);
    // An annotated tag has an id of its own, and only a detached HEAD shows the commit behind it.
    return { ref, commit: branch ? commit : (await readFile(join(plan.folder, '.git/HEAD'), 'utf8')).trim() };
  } catch (error) {
    call.signal.throwIfAborted();
    throw new ProcessFailed(`The checkout failed. ${errorMessage(error)}`, { cause: error });
  }
}

/** As with the original action, a folder that is not a repo yet is emptied. */
async function prepareFolder({ folder }: CheckoutPlan, git: Git, { github }: BuiltinCall): Promise<void> {
  if (existsSync(join(folder, '.git'))) {
    if (existsSync(join(folder, '.git/info/sparse-checkout'))) await git(['sparse-checkout', 'disable']);
    return;
  }
  await emptyFolder(folder);
  await git(['init', '--quiet', ...(github('sha').length === 64 ? ['--object-format=sha256'] : [])]);
}

async function emptyFolder(folder: string): Promise<void> {
  for (const name of await readdir(folder)) await removeFolder(join(folder, name));
}

/** Fetches the plan's ref or commit, and returns the full name of the ref and the id of the object fetched. */
async function fetchTarget(
  plan: CheckoutPlan,
  { url, header }: Required<RepoAccess>,
  git: Git,
  call: BuiltinCall,
): Promise<{ ref: string; commit: string }> {
  const gitFolder = join(plan.folder, '.git');
  // The token's file is outside the workspace, so that an artifact of the whole workspace does not include it.
  const credentials = join(call.temp, `${hash('sha256', plan.folder)}.gitconfig`);
  await rm(credentials, { force: true });
  await git(['config', '--', 'remote.origin.url', url]);
  await git(['config', 'remote.origin.fetch', ALL_BRANCHES]);

  const fullHistory = plan.depth === 0;
  const depth = depthFlags(plan);
  const refspecs = [plan.sha || plan.ref];
  const isBareName = !plan.sha && !plan.ref.startsWith('refs/');
  if (fullHistory) refspecs.push(ALL_BRANCHES);
  // If a tag and a branch have the same name, git picks the tag but GitHub picks the branch, so the branch is fetched
  // too. The refspec is a pattern because only a pattern may match nothing without failing the fetch.
  else if (isBareName) refspecs.push(`+refs/heads/${plan.ref}*:refs/remotes/origin/${plan.ref}*`);
  if (fullHistory || plan.tags) refspecs.push(ALL_TAGS);
  await git(['fetch', '--quiet', '--no-tags', ...depth, '--', 'origin', ...refspecs], { 'http.extraHeader': header });

  // The first line is for the first refspec, and tells whether a bare name was a branch or a tag.
  const fetched = (await readFile(join(gitFolder, 'FETCH_HEAD'), 'utf8')).split('\n');
  const branchLine = isBareName ? fetched.find((line) => line.includes(`\tbranch '${plan.ref}' of `)) : undefined;
  const [, object = '', kind, name] =
    /^(\w+)\t[^\t]*\t(?:(branch|tag) '(\S+)' of )?/.exec(branchLine ?? fetched[0] ?? '') ?? [];
  const ref = plan.sha || !kind ? plan.ref : `refs/${kind === 'tag' ? 'tags' : 'heads'}/${name}`;
  const commit = plan.sha || object;
  const branch = branchName(ref);
  const localRef = localRefName(ref);
  const alreadyFetched = fullHistory || (plan.tags && !branch);
  if (localRef && !alreadyFetched) await git(['update-ref', localRef, commit]);

  if (plan.persist) {
    await writeFile(credentials, `[http ${JSON.stringify(url)}]\n\textraHeader = ${header}\n`, { mode: 0o600 });
    await git(['config', 'include.path', credentials]);
  }
  return { ref, commit };
}

function depthFlags({ depth, folder }: CheckoutPlan): string[] {
  if (depth !== 0) return [`--depth=${depth}`];
  return existsSync(join(folder, '.git/shallow')) ? ['--unshallow'] : [];
}

/** Returns the name that a clone gives to a branch or tag of its remote. Other refs have none. */
function localRefName(ref: string): string | undefined {
  const branch = branchName(ref);
  if (branch) return `refs/remotes/origin/${branch}`;
  return ref.startsWith('refs/tags/') ? ref : undefined;
}

function branchName(ref: string): string | undefined {
  return /^refs\/heads\/(.+)$/.exec(ref)?.[1];
}
