/**
 * The counts and latest results that a schedule keeps of its fires and runs.
 *
 * Every write here is safe to repeat. One that adds to a count also stores a mark in the schedule's `counted` map, and
 * is refused if that mark is there already.
 *
 * Each result is also reported to watch/results.ts, which decides whether to alert. A failure is reported before it is
 * counted, so that its alert comes before that of the pause that it may cause.
 */
import { MINUTE } from '../../base/clock.ts';
import { sha256 } from '../../base/ids.ts';
import { effectiveControls } from '../../formats/schedule-controls.ts';
import type { Update } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { BuildResult } from '../../platform/host.ts';
import type { Run } from '../../execution/runs/run.ts';
import { pauseWithNote } from '../schedules/pause.ts';
import type { Schedule } from '../schedules/schedule.ts';
import {
  storeBuildSuccess,
  storeRunSuccess,
  watchFailedBuild,
  watchFailedRun,
  watchOutcome,
} from '../watch/results.ts';
import { listBranchViews } from './branches/state.ts';
import { isBuild, type Fire, type ForwardingSchedule, type Outcome } from './fire.ts';

/** Older marks are removed by later writes, to keep the schedule's item small. */
const MARKS_KEPT_FOR = 15 * MINUTE;
const MAX_MARKS_REMOVED = 50;

/** Records a fire's outcome on its schedule. Returns false if it was counted before, or the schedule is gone. */
export async function countFire(context: Context, schedule: Schedule, fire: Fire, outcome: Outcome): Promise<boolean> {
  const { slot, backfill } = fire;
  const at = context.clock.now();
  const mark = fireMark(fire, outcome);
  const latest = slot >= (schedule.lastFire?.slot ?? 0) ? { lastFire: { slot, at, error: outcome.reason } } : {};
  await watchOutcome(context, schedule, fire, outcome);
  if (schedule.whole) await countBranchFire(context, schedule.whole, fire, outcome);
  if (outcome.outcome === 'failed' && !backfill) return countFailure(context, schedule, mark, latest);
  if (!isBuild(outcome)) return context.table.tryUpdate(schedule, onlyOnce(schedule, mark, at, { set: latest }));

  if (fire.isCounted) return false;
  const set: Partial<Schedule> = { ...latest };
  if (outcome.outcome === 'forwarded' && !countsBuildResults(schedule)) set.failures = 0;
  // A build that started without an error shows that the warnings of the last save no longer hold.
  if (!outcome.reason) set.buildWarnings = undefined;
  if (slot >= (schedule.lastRun?.slot ?? 0)) set.lastRun = { id: 'runId' in outcome ? outcome.runId : 0, slot };
  return context.table.tryUpdate(schedule, onlyOnce(schedule, mark, at, { set, add: { runCount: 1 } }));
}

/** Adds a branch's fire to what its whole schedule shows: the count of builds, the last one, and the last reason. */
async function countBranchFire(
  { table, clock }: Context,
  whole: Schedule,
  fire: Fire,
  outcome: Outcome,
): Promise<void> {
  const { slot, branch = '' } = fire;
  const at = clock.now();
  if (outcome.reason) {
    await table.tryUpdate<Schedule>(whole, {
      set: { lastFire: { slot, at, error: `${branch}: ${outcome.reason}` } },
      if: '#lastFire.#slot <= :slot',
      values: { slot },
    });
  }
  if (!isBuild(outcome) || fire.isCounted) return;
  const set: Partial<Schedule> = outcome.reason ? {} : { buildWarnings: undefined };
  if (slot >= (whole.lastRun?.slot ?? 0)) set.lastRun = { id: 'runId' in outcome ? outcome.runId : 0, slot };
  const mark = `${fireMark(fire, outcome)}_${sha256(branch).slice(0, 10)}`;
  await table.tryUpdate(whole, onlyOnce(whole, mark, at, { set, add: { runCount: 1 } }));
}

/** Returns when this outcome of the fire was counted, if its mark is still kept. */
export function countedAt(schedule: Schedule, fire: Fire, outcome: Outcome): number | undefined {
  return schedule.counted[fireMark(fire, outcome)];
}

/**
 * A slot has one build at most, so a build's mark names only the slot. But a slot can end without a build again after
 * each backfill, so those marks include the time of the reopening.
 */
function fireMark({ slot, backfill, reopenedAt = 0 }: Fire, outcome: Outcome): string {
  if (isBuild(outcome)) return `s${slot}`;
  return outcome.outcome === 'failed' && !backfill ? `f${slot}` : `${outcome.outcome}${slot}_${reopenedAt}`;
}

/** Records a finished run on its schedule: a failure adds to the failures in a row, and a success resets them. */
export async function countRun(context: Context, schedule: Schedule, run: Run): Promise<void> {
  const { number, commit, status, attempt, isRetry } = run;
  // A run that ends after a newer one has succeeded says nothing about the present.
  if (number < (schedule.lastSuccess?.number ?? 0)) return;
  if (status === 'failure' && (attempt === 1 || isRetry) && !run.schedule?.backfill) {
    await watchFailedRun(context, schedule, run);
    await countFailure(context, schedule, `r${number}`, {});
  }
  if (status !== 'success') return;
  await storeRunSuccess(context, schedule, run, {
    set: { lastSuccess: { number, commit }, failures: 0, buildWarnings: undefined },
    if: 'attribute_not_exists(#lastSuccess) OR #lastSuccess.#number < :number',
    values: { number },
  });
}

/**
 * Whether the results of a schedule's forwarded builds count toward pausing it. If not, an accepted forward counts as a
 * success, so that the operator's default pauses only a schedule whose forwards the host refuses.
 */
function countsBuildResults({ pauseAfterFailures }: Schedule): boolean {
  return pauseAfterFailures !== undefined;
}

/** Records the end of a forwarded build on its schedule, as `countRun` does for a run. */
export async function countBuildResult(
  context: Context,
  schedule: ForwardingSchedule,
  fire: Fire,
  { status, commit }: BuildResult,
): Promise<void> {
  const { slot, backfill, runStatus, heldFailure } = fire;
  if (slot < (schedule.lastBuildSuccess?.slot ?? 0)) return;
  const isCounted = countsBuildResults(schedule);
  // A fire whose result has been counted already was rerun on the host.
  if (status === 'failure' && !backfill && (!runStatus || heldFailure)) {
    await watchFailedBuild(context, schedule, fire);
    if (isCounted) await countFailure(context, schedule, `b${slot}`, {});
  }
  if (status !== 'success') return;
  await storeBuildSuccess(context, schedule, fire, {
    set: { lastBuildSuccess: { slot, commit }, ...(isCounted && { failures: 0 }) },
    if: 'attribute_not_exists(#lastBuildSuccess) OR #lastBuildSuccess.#slot < :slot',
    values: { slot },
  });
}

/** Counts a forward that got no answer and proves to have started nothing, as a failed build would be counted. */
export async function countLostForward(context: Context, schedule: ForwardingSchedule, fire: Fire): Promise<void> {
  const { slot, backfill } = fire;
  if (backfill || !countsBuildResults(schedule) || slot < (schedule.lastBuildSuccess?.slot ?? 0)) return;
  await countFailure(context, schedule, `b${slot}`, {});
}

/**
 * Counts an accepted forward whose result the host does not show as a success, if it is the newest fire.
 * Otherwise nothing would reset the failures on such a host, and those of different months would add up to a pause.
 */
export async function countUnseenBuild({ table }: Context, schedule: Schedule, { slot }: Fire): Promise<void> {
  if (schedule.failures === 0 || !countsBuildResults(schedule)) return;
  await table.tryUpdate<Schedule>(schedule, { set: { failures: 0 }, if: '#lastFire.#slot = :slot', values: { slot } });
}

/** Counts a failure, and pauses the schedule at its limit. Returns false if an earlier try had done all of that. */
async function countFailure(
  context: Context,
  schedule: Schedule,
  mark: string,
  set: Partial<Schedule>,
): Promise<boolean> {
  const count = onlyOnce(schedule, mark, context.clock.now(), { set, add: { failures: 1 } });
  const counted = await context.table.update<Schedule>(schedule, count);
  const { failures } = counted ?? schedule;
  const limit = effectiveControls(schedule, context.settings).pauseAfterFailures;
  if (limit === 0 || failures < limit) return counted !== undefined;
  if (schedule.whole) return (await pauseIfAllFail(context, schedule.whole, limit)) || counted !== undefined;
  const ifStillFailing = { if: '#active = :active AND #failures >= :limit', values: { active: true, limit } };
  await pauseWithNote(context, schedule, `paused after ${failures} failure(s) in a row`, ifStillFailing);
  // An earlier try may have counted the failure and then failed to pause, which kept it from publishing the fire.
  return true;
}

/** One broken branch must not stop the others, so a schedule pauses only once every branch has reached the limit. */
async function pauseIfAllFail(context: Context, whole: Schedule, limit: number): Promise<boolean> {
  const branches = await listBranchViews(context, whole);
  if (branches.length === 0 || branches.some(({ failures }) => failures < limit)) return false;
  const ifNotResumed = {
    if: '#active = :active AND #activeSince = :since',
    values: { active: true, since: whole.activeSince },
  };
  await pauseWithNote(context, whole, `paused after ${limit} failure(s) in a row on every branch`, ifNotResumed);
  return true;
}

/** Makes an update apply only once for this mark. The update also removes old marks. */
function onlyOnce(schedule: Schedule, mark: string, now: number, update: Update<Schedule>): Update<Schedule> {
  const stale = Object.entries(schedule.counted).filter(([other, at]) => at < now - MARKS_KEPT_FOR && other !== mark);
  return {
    ...update,
    assign: [`#counted.#${mark} = :now`],
    remove: stale.slice(0, MAX_MARKS_REMOVED).map(([other]) => `#counted.#${other}`),
    if: `attribute_not_exists(#counted.#${mark})`,
    values: { now },
  };
}
