import { posix } from 'node:path';
import type { RepoAddress } from '../../platform/host.ts';
import { fullName } from './repo.ts';

/** Patterns are globs over `org/name`, in any letter case. A bare `*` allows everything, wherever it stands. */
export function isAllowed(allowlist: readonly string[], repo: RepoAddress): boolean {
  // A glob's star passes over names that start with a dot, such as `.github`, so hide the dots from it.
  const normalize = (text: string): string => text.toLowerCase().replaceAll('.', '\u00b7');
  return allowlist.some(
    (pattern) => pattern === '*' || posix.matchesGlob(normalize(fullName(repo)), normalize(pattern)),
  );
}
