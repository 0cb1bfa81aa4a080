/** Starting a schedule's build on request. This leaves no fire, and does not move the cursor. */
import pMap from 'p-map';
import { SECOND } from '../../base/clock.ts';
import { InvalidInput, LimitReached, Unavailable, UserError } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import { compileFilter } from '../../formats/workflow/filters.ts';
import type { Context } from '../../platform/context.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { refuseToStart, whyNoScheduledRuns } from '../../tenants/repos/runnable.ts';
import type { Run } from '../../execution/runs/run.ts';
import { startRun } from '../../execution/runs/start.ts';
import { findBranches } from '../schedules/branches.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { openBranch } from './branches/state.ts';
import { startedOutcome, type ShownOutcome } from './fire.ts';
import { claimBuild } from './follow/build-claims.ts';
import { sendToHost } from './forward.ts';
import { buildRunRequest } from './start-run.ts';

export interface BranchBuilds {
  builds: (ShownOutcome & { branch: string })[];
  /** Says which branches were left out, if any. */
  note: string;
}

/** The API's function has less time than a worker. */
const FORWARD_TIMEOUT = 20 * SECOND;
/** One repo's share of the calls to its host. */
const CONCURRENCY = 10;

/**
 * Starts or forwards one build: that of `branch`, if the schedule has `branches`. Works on a paused schedule too. The
 * repo's limits apply, but `overlap` and `skip_unchanged` do not.
 */
export async function runNow(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  { actor, branch }: { actor: string; branch?: string },
): Promise<Run | ShownOutcome> {
  refuseToStart(whyNoScheduledRuns(repo, context.settings));
  if (branch === undefined) return start(context, repo, schedule, actor, FORWARD_TIMEOUT);
  if (!schedule.branches) throw new InvalidInput('branch: only a schedule with branches has a choice of them');
  if (!compileFilter(schedule.branches)(branch)) {
    throw new InvalidInput(`branch: "${branch}" is not among the schedule's: ${schedule.branches.join(', ')}`);
  }
  return start(context, repo, await openBranch(context, schedule, branch), actor, FORWARD_TIMEOUT);
}

/** Starts every branch that `patterns` stand for. One that fails is reported, and does not stop the others. */
export async function runBranchesNow(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  { actor, patterns }: { actor: string; patterns: string[] },
): Promise<BranchBuilds> {
  const { clock, settings, log } = context;
  refuseToStart(whyNoScheduledRuns(repo, settings));
  const deadline = clock.now() + FORWARD_TIMEOUT;
  const { branches, note } = await findBranches(context, repo, patterns);
  if (branches.length === 0) throw new InvalidInput(note);
  const startBranch = async (branch: string): Promise<ShownOutcome> => {
    try {
      if (clock.now() >= deadline) return { outcome: 'failed', reason: 'the request ran out of time before its turn' };
      const view = await openBranch(context, schedule, branch);
      const result = await start(context, repo, view, actor, deadline - clock.now());
      return 'outcome' in result ? result : startedOutcome(result);
    } catch (error) {
      // An error for the whole request would invite the caller to start the other branches again.
      if (error instanceof LimitReached) return { outcome: 'skipped', reason: error.message };
      if (error instanceof UserError || error instanceof Unavailable)
        return { outcome: 'failed', reason: error.message };
      log.error('branch not started', { scheduleId: schedule.id, branch, error });
      return { outcome: 'unknown', reason: "the build may have started; see the server's log" };
    }
  };
  const builds = await pMap(branches, async (branch) => ({ ...(await startBranch(branch)), branch }), {
    concurrency: CONCURRENCY,
  });
  return { builds, note };
}

async function start(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  actor: string,
  timeout: number,
): Promise<Run | ShownOutcome> {
  if (schedule.target === 'host') return forwardNow(context, repo, schedule, timeout);
  const request = await buildRunRequest(context, repo, schedule, context.clock.now());
  return startRun(context, repo, { ...request, origin: `manual/${randomToken()}`, actor });
}

/** The build is not followed, but it is claimed, so that no fire mistakes it for its own. */
async function forwardNow(context: Context, repo: Repo, schedule: Schedule, timeout: number): Promise<ShownOutcome> {
  const outcome = await sendToHost(context, repo, schedule, timeout);
  if (outcome.outcome !== 'forwarded' || outcome.buildId === undefined) return outcome;
  // The build has started, and an error would invite the caller to start another.
  await claimBuild(context, { repoId: repo.id, id: outcome.buildId, isNamed: true }, randomToken()).catch(
    (error: unknown) => context.log.warn('build not claimed', { scheduleId: schedule.id, error }),
  );
  return outcome;
}
