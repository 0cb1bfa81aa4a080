/** The bounds on listing a repo's branches, which are the same for every kind of host. */
import { TooLarge } from '../../base/errors.ts';

export const MAX_LISTED_BRANCHES = 5000;
/** For a host that sends all refs in one reply. That many take about half of this. */
export const MAX_LISTING_BYTES = 4 * 2 ** 20;

/** Returns the names of the branches among `refs` that start with `prefix`. Throws `TooLarge` past the limit. */
export function branchNames(refs: string[], prefix: string): string[] {
  const folder = 'refs/heads/';
  const names = refs.filter((ref) => ref.startsWith(folder + prefix)).map((ref) => ref.slice(folder.length));
  if (names.length <= MAX_LISTED_BRANCHES) return names;
  throw new TooLarge(`the repo has more than ${MAX_LISTED_BRANCHES} branches${prefix && ` that start with ${prefix}`}`);
}
