/**
 * The successes and failures of one schedule or branch, as alerts have to reflect them. Each has:
 *
 * - `start`, by which the newer of two is known. A run has its `number` too.
 * - `earliest` and `latest`, between which Belfry must have taken note of it. Under faults they can be far apart, and
 *   `latest` is infinite for a result that Belfry was free to ignore, or that may not have been one.
 */
import { buildOf } from './forwards.ts';

export function resultsOf(schedule) {
  return schedule.fires.flatMap((fire) => {
    if (schedule.branch && !fire.branch) return [];
    const slot = fire.scheduled_for * 1000;
    const shown = schedule.shownAt(slot, fire.branch);
    if (!shown) return [];
    const doubted = ['failed', 'unknown'].some((outcome) => shown.outcomes.has(outcome));
    // A try can find the branch gone, count that and die. The next may find it back.
    const mayHaveFailed = doubted || schedule.comesAndGoes;
    const hasFailed = ['failed', 'unknown'].includes(fire.outcome) && !fire.backfill;
    const notStarted = { slot, isGood: false, start: slot, earliest: slot, latest: hasFailed ? shown.last : Infinity };
    return [mayHaveFailed && notStarted, resultOfRun(schedule, fire), resultOfBuild(schedule, fire, shown)].filter(
      Boolean,
    );
  });
}

function resultOfRun({ runs }, { run_id: runId, scheduled_for: slot, backfill }) {
  const run = runs.find(({ id }) => id === runId);
  // A retry that is cancelled leaves the failure before it standing.
  if (!run || (run.status === 'cancelled' && run.attempt === 1)) return undefined;
  const isGood = run.status === 'success';
  if (backfill && !isGood) return undefined;
  const times = { start: run.created_at * 1000, earliest: run.finished_at * 1000, latest: run.handledAt ?? Infinity };
  return { slot: slot * 1000, runId, number: run.number, isGood, ...times };
}

function resultOfBuild(schedule, fire, shown) {
  const build = buildOf(schedule, fire);
  const isGood = build?.status === 'success';
  if (!build || (fire.backfill && !isGood)) return undefined;
  const slot = fire.scheduled_for * 1000;
  // A backfill counts from a time that the API does not show, and not at all once a later slot has succeeded.
  const times = fire.backfill ? { start: build.createdAt, latest: Infinity } : { start: slot, latest: shown.last };
  return { slot, link: fire.link, isGood, earliest: build.finishedAt, ...times };
}

/** The API rounds a run's time down to the second, and under faults a run can get its number long before that time. */
export function mayBeAsNew(one, other) {
  return one.start + 1000 > other.start || one.number > other.number;
}
