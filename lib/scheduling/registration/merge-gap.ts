/**
 * A merge that moves a cron entry into the schedules file stops the git host's own cron at once, and Belfry takes over
 * only when it has synced. This finds when that gap began, so that its slots can be recorded as missed.
 *
 * They are not run. A commit's time shows only that the merge was no earlier, so the host may have built them.
 */
import { DAY } from '../../base/clock.ts';
import { Unavailable, UserError } from '../../base/errors.ts';
import type { FileSchedule } from '../../formats/schedules-file/parse.ts';
import { parseRecurrence } from '../../formats/times/recurrence.ts';
import type { Context } from '../../platform/context.ts';
import type { CommitFacts } from '../../platform/host.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { NO_SCHEDULES_FILE, readSchedulesFile } from '../../tenants/repos/schedules-file.ts';

/** These bound the requests to the host, and the slots to count. */
const MAX_COMMITS = 10;
const LONGEST_GAP = 31 * DAY;

/** When the schedules were last known to match the branch. Nothing is accounted for from before the repo was added. */
export function lastCurrentAt({ schedulesFile, syncedAt, createdAt }: Repo): number {
  return schedulesFile?.currentAt ?? syncedAt ?? createdAt;
}

/** Returns, by name, the earliest time at which each of these new schedules can have reached the branch. */
export async function findGapStarts(
  context: Context,
  repo: Repo,
  head: string,
  added: FileSchedule[],
): Promise<Map<string, number>> {
  const host = await loadHost(context, repo);
  // Plain git has no cron to take over from. An inactive repo's slots are not this installation's to run.
  if (!host.api || !repo.active) return new Map();
  const now = context.clock.now();
  const earliest = Math.max(lastCurrentAt(repo), now - LONGEST_GAP);
  // The host is asked only about schedules that have had a slot since. For the others, the gap is empty so far.
  let pending = added.filter(({ fields }) => (parseRecurrence(fields).next(earliest) ?? Infinity) <= now);
  const starts = new Map(added.map((each) => [each.name, pending.includes(each) ? earliest : now]));

  // More commits may have followed the merge, so this goes back to the one that brought each schedule in.
  try {
    let commit: string | undefined = head;
    for (let count = 0; commit && pending.length > 0 && count < MAX_COMMITS; count++) {
      const facts: CommitFacts | undefined = await host.describeCommit?.(repo, commit);
      if (!facts || facts.committedAt <= earliest) break;
      commit = facts.parent;
      const before = commit ? await readSchedulesFile(context, repo, commit) : NO_SCHEDULES_FILE;
      // The merge may have been the commit that broke the file.
      if (before.errors.length > 0) continue;
      const oldNames = new Set(before.schedules.map(({ name }) => name));
      for (const { name } of pending) if (!oldNames.has(name)) starts.set(name, facts.committedAt);
      pending = pending.filter(({ name }) => oldNames.has(name));
    }
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    // Failing the sync would lengthen the gap. The earlier start only risks recording too many slots.
    context.log.warn('time of merge not found', { repo: fullName(repo), reason: error.message });
  }
  return starts;
}
