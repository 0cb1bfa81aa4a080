/** What a badge says. It reads the state that alerts keep, so a badge adds no write to any fire. */
import type { BadgeStatus } from '../../formats/badge.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { whyNoScheduledRuns } from '../../tenants/repos/runnable.ts';
import { listBranchViews } from '../fires/branches/state.ts';
import type { ForwardingSchedule } from '../fires/fire.ts';
import { isPaused } from '../schedules/pause-state.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { WatchState } from '../watch/state.ts';

/** With several branches, the badge shows the first of these that any branch has. */
const WORST_FIRST = ['failing', 'overdue', 'passing'] as const;

/** Undefined if the schedule's repo is gone. */
export async function readBadgeStatus(context: Context, schedule: Schedule): Promise<BadgeStatus | undefined> {
  const [repo, branches] = await Promise.all([
    context.table.get<Repo>(repoKey(schedule.repoId)),
    schedule.branches ? listBranchViews(context, schedule) : [],
  ]);
  if (!repo) return undefined;
  const results = [schedule.branches ? trouble(schedule) : latestResult(schedule), ...branches.map(latestResult)];
  const result = WORST_FIRST.find((each) => results.includes(each)) ?? 'no result';
  const isStopped = isPaused(schedule, context.clock.now()) || whyNoScheduledRuns(repo, context.settings);
  // A schedule that has paused itself after failures must not look healthier for it.
  return isStopped && result !== 'failing' ? 'paused' : result;
}

/** A schedule with `branches` has trouble of its own if no branch matches. */
function trouble({ failing, silent, expectSuccessWithin }: Schedule & WatchState): BadgeStatus | undefined {
  if (failing) return 'failing';
  return silent !== undefined && expectSuccessWithin ? 'overdue' : undefined;
}

function latestResult(schedule: ForwardingSchedule & WatchState): BadgeStatus {
  const { lastPass, failures, lastSuccess, lastBuildSuccess, lastRun } = schedule;
  const found = trouble(schedule);
  if (found) return found;
  if (lastPass) return 'passing';
  // A release from before alerts kept only these.
  if (failures > 0) return 'failing';
  return lastSuccess || (lastBuildSuccess && lastBuildSuccess.slot === lastRun?.slot) ? 'passing' : 'no result';
}
