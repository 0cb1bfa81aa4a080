import { InvalidInput } from '../../../../base/errors.ts';

export const MAX_CONFIG_BYTES = 256 * 1024;
/** Files in a chain of imports, the first included. */
export const MAX_FILES = 10;
export const MAX_PATH_LENGTH = 1000;
/** Parameters in `matrix`, or in one entry of `include` or `exclude`. */
export const MAX_PARAMETERS = 100;
/** Jobs before excludes and filters are applied. */
const MAX_CANDIDATES = 100_000;
export const DEFAULT_MAX_JOBS = 10_000;
/** Characters in the variables of all jobs together. One large value is repeated in every job that has it. */
export const MAX_RESULT_LENGTH = 8 * 1024 * 1024;
/** Combinations that the excludes may stand for under `pairwise`, which needs them spelled out. */
export const MAX_FORBIDDEN = 10_000;
/** Filters, and likewise replace rules and non-sparse names. */
export const MAX_RULES = 100;
export const MAX_RULE_LENGTH = 1000;
/** Instructions in a compiled pattern. Counted repeats are what make a short pattern large. */
export const MAX_PATTERN_SIZE = 5000;

/** Throws if there would be too many combinations. Call it before building them. */
export function checkCandidates(count: number, place: string): void {
  if (count <= MAX_CANDIDATES) return;
  throw new InvalidInput(
    `${place}: This makes more than ${MAX_CANDIDATES} combinations. Use fewer values, or a sparser selection.`,
  );
}
