/**
 * A schedule's times and branches in a few words, for lists. The console bundles this file, so it imports no parser.
 * An older server sends only `entry` and `branch`.
 */

/** Returns the entries, the interval or the single time, as they were given. */
export function timesOf(schedule: { entry: string; entries?: string[]; every?: string; at?: string }): string[] {
  const { entry, entries = [entry], every, at } = schedule;
  if (every) return [`every ${every}`];
  return at ? [`at ${at}`] : entries;
}

export function branchesOf({ branch, branches = [] }: { branch: string; branches?: string[] }): string {
  return branches.join(', ') || branch;
}
