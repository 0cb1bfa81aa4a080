/** A schedule's `branches`: names, and patterns as in a workflow's filters. These rules do no I/O. */
import { z } from 'zod';
import { truncate } from '../base/text.ts';
import { refName } from './fields.ts';
import { compileFilter, fixedStart, isNegated, patternError } from './workflow/filters.ts';

/** The most branches that one slot builds. */
export const MAX_BRANCHES = 50;
/** A branch's name is part of its fire's key, which has a limit. */
const MAX_NAME_LENGTH = 250;
/** Past this many, one listing of all branches is cheaper than one for each prefix. */
const MAX_PREFIXES = 5;
const NAMES_SHOWN = 5;

const byVersion = new Intl.Collator('en', { numeric: true }).compare;

const branchPattern = z
  .string('expected the name of a branch, or a pattern such as release/*; quote one that looks like a number')
  .trim()
  .min(1, 'must not be empty')
  .max(MAX_NAME_LENGTH)
  .transform((pattern) => pattern.replace(/^(!?)refs\/heads\//, '$1'))
  .superRefine((pattern, context) => {
    const problem = findProblem(pattern);
    if (problem) context.addIssue(problem);
  });

/** Of a repeated pattern the last is kept, because the last pattern that matches decides. */
export const branchPatterns = z
  .array(branchPattern, "expected a list, such as [main, 'release/*']")
  .max(MAX_BRANCHES, `at most ${MAX_BRANCHES} in the list`)
  .refine(
    (patterns) => patterns.length === 0 || !patterns.every(isNegated),
    'a pattern with "!" only leaves out what an earlier one matched; put "**" first for all other branches',
  )
  .transform((patterns) => patterns.filter((pattern, index) => patterns.lastIndexOf(pattern) === index));

function findProblem(pattern: string): string | undefined {
  if (/[\s\p{Cc}]/u.test(pattern))
    return 'the name of a branch has no spaces; give each branch its own item in the list';
  if (/^!?refs\//.test(pattern)) return 'only branches can be listed; to build a tag, use branch';
  const error = patternError(pattern);
  if (error) return error;
  const { text, isWhole } = fixedStart(pattern);
  return isWhole && !refName.safeParse(text).success ? 'git does not allow this as the name of a branch' : undefined;
}

/**
 * Returns the prefixes by which the host has to list its branches. Plain names need no listing. A prefix ends before
 * any character that is special to a host, and never with a slash or a dot, which a URL's path would lose.
 */
export function prefixesToList(patterns: readonly string[]): string[] {
  const starts = patterns
    .filter((pattern) => !isNegated(pattern))
    .map(fixedStart)
    .filter(({ isWhole }) => !isWhole)
    .map(({ text }) => /^[\w-]+(?:[./][\w-]+)*/.exec(text)?.[0] ?? '');
  const shortest = [...new Set(starts)].filter(
    (start) => !starts.some((other) => other !== start && start.startsWith(other)),
  );
  return shortest.length > MAX_PREFIXES ? [''] : shortest;
}

export interface Selection {
  /** The branches to build. */
  branches: string[];
  /** Tells users what was left out, or that nothing matches. Empty if there is nothing to tell. */
  note: string;
}

/**
 * Picks the branches to build from those that the host listed. A plain name is picked whether it exists or not, so that
 * a missing one gets a record. Past the limit, names win over matches, earlier patterns over later ones, and higher
 * version numbers over lower ones.
 */
export function selectBranches(patterns: readonly string[], listed: readonly string[]): Selection {
  const included = patterns.filter((pattern) => !isNegated(pattern));
  const named = included.map(fixedStart).flatMap(({ text, isWhole }) => (isWhole ? [text] : []));
  const isWanted = compileFilter(patterns);
  const found = listed.filter(isWanted).sort((one, other) => byVersion(other, one));
  const byPattern = included.flatMap((pattern) => found.filter(compileFilter([pattern])));
  const all = [...new Set([...named.filter(isWanted), ...byPattern])];
  if (all.length === 0) return { branches: [], note: `no branch matches ${abridge(patterns)}` };

  const branches = all.filter((name) => name.length <= MAX_NAME_LENGTH).slice(0, MAX_BRANCHES);
  const leftOut = all.filter((name) => !branches.includes(name));
  if (leftOut.length === 0) return { branches, note: '' };
  const limit =
    branches.length === MAX_BRANCHES
      ? `a slot builds at most ${MAX_BRANCHES}`
      : `a name may have at most ${MAX_NAME_LENGTH} characters`;
  return { branches, note: `${leftOut.length} of ${all.length} branches left out, as ${limit}: ${abridge(leftOut)}` };
}

/**
 * Returns a branch or a pattern that two schedules both build, if it finds one. Each is given by its `branch` or its
 * `branches`. Two different patterns are compared only by the branches that are `known` to exist.
 */
export function sharedBranch(
  one: string | string[],
  other: string | string[],
  known: string[] = [],
): string | undefined {
  const builds = (refs: string | string[]): ((name: string) => boolean) =>
    typeof refs === 'string' ? (name) => name === refs : compileFilter(refs);
  const [isInOne, isInOther] = [builds(one), builds(other)];
  const candidates = [known, one, other].flat().filter((name) => !isNegated(name));
  return candidates.find((name) => isInOne(name) && isInOther(name));
}

function abridge(names: readonly string[]): string {
  const shown = names.slice(0, NAMES_SHOWN).map((name) => truncate(name, 80));
  return shown.join(', ') + (names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : '');
}
