/** Fetches the commit that a checkout is for. */
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { InvalidInput } from '../../../base/errors.ts';
import type { Git } from '../git.ts';
import type { GitAccess } from './checkout-access.ts';
import type { CheckoutPlan } from './checkout-inputs.ts';

const ALL_BRANCHES = '+refs/heads/*:refs/remotes/origin/*';
const ALL_TAGS = '+refs/tags/*:refs/tags/*';

/** Asks another repo for its default branch, unless the plan names a ref, and for a commit id that shows its format. */
export async function readRemoteHead(plan: CheckoutPlan, access: GitAccess): Promise<{ ref: string; sample: string }> {
  const { url } = access.source;
  const listing = await access.read(plan.folder, ['ls-remote', '--symref', '--', url, 'HEAD']);
  const sample = /^(\w+)\tHEAD$/m.exec(listing)?.[1] ?? plan.sha;
  if (plan.ref || plan.sha) return { ref: plan.ref, sample };
  const ref = /^ref: (\S+)\tHEAD$/m.exec(listing)?.[1];
  if (!ref || !sample) throw new InvalidInput(`${url} has no default branch. Name a branch with "ref".`);
  return { ref, sample };
}

/** Fetches the plan's ref or commit, and returns the full name of the ref and the id of the object fetched. */
export async function fetchTarget(plan: CheckoutPlan, git: Git): Promise<{ ref: string; commit: string }> {
  const fullHistory = plan.depth === 0;
  const refspecs = [plan.sha || plan.ref];
  const isBareName = !plan.sha && !plan.ref.startsWith('refs/');
  if (fullHistory) refspecs.push(ALL_BRANCHES);
  // If a tag and a branch have the same name, git picks the tag but GitHub picks the branch, so the branch is fetched
  // too. The refspec is a pattern because only a pattern may match nothing without failing the fetch.
  else if (isBareName) refspecs.push(`+refs/heads/${plan.ref}*:refs/remotes/origin/${plan.ref}*`);
  if (fullHistory || plan.tags) refspecs.push(ALL_TAGS);
  const filter = plan.filter ? [`--filter=${plan.filter}`] : [];
  const flags = ['--quiet', '--no-tags', '--no-recurse-submodules', ...depthFlags(plan), ...filter];
  await git(['fetch', ...flags, '--', 'origin', ...refspecs]);

  // The first line is for the first refspec, and tells whether a bare name was a branch or a tag.
  const fetched = (await readFile(join(plan.folder, '.git/FETCH_HEAD'), 'utf8')).split('\n');
  const branchLine = isBareName ? fetched.find((line) => line.includes(`\tbranch '${plan.ref}' of `)) : undefined;
  const [, object = '', kind, name] =
    /^(\w+)\t[^\t]*\t(?:(branch|tag) '(\S+)' of )?/.exec(branchLine ?? fetched[0] ?? '') ?? [];
  const ref = plan.sha || !kind ? plan.ref : `refs/${kind === 'tag' ? 'tags' : 'heads'}/${name}`;
  const commit = plan.sha || object;
  const branch = branchName(ref);
  const localRef = localRefName(ref);
  const alreadyFetched = fullHistory || (plan.tags && !branch);
  if (localRef && !alreadyFetched) await git(['update-ref', localRef, commit]);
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

export function branchName(ref: string): string | undefined {
  return /^refs\/heads\/(.+)$/.exec(ref)?.[1];
}
