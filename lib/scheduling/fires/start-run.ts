/** Starting the run of a claimed slot on Belfry's own runners. */
import { toIso } from '../../base/clock.ts';
import { effectiveControls } from '../../formats/schedule-controls.ts';
import type { Context } from '../../platform/context.ts';
import { runKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { advanceRun, createFirstJobs } from '../../execution/runs/advance.ts';
import { cancelRun } from '../../execution/runs/cancel.ts';
import { listReservations, type Reservation } from '../../execution/runs/limits/ledger.ts';
import type { Run } from '../../execution/runs/run.ts';
import { startRunUnlessRefused, type RunRequest } from '../../execution/runs/start.ts';
import { resolveHead } from '../schedules/head.ts';
import { runInputs, type Schedule } from '../schedules/schedule.ts';
import { entryOfSlot } from '../schedules/timetable.ts';
import { slotOrigin, slotRunId, startedOutcome, type Fire, type Outcome, type Wait } from './fire.ts';
import { decideOverlap, type OverlapDecision, type Unfinished } from './overlap.ts';

type UnfinishedRun = Unfinished & { runId: number };
type OverlapRefusal = Exclude<OverlapDecision<UnfinishedRun>, { kind: 'start' }>;
type CommonRequest = Omit<RunRequest, 'origin' | 'actor'>;

/**
 * Starts a slot's run, unless the schedule's `overlap` or `skip_unchanged` control forbids it. Returns the outcome, or
 * the runs to wait for. With `deferRecords`, the run's first jobs are created but the run is not updated to say so.
 */
export async function startScheduledRun(
  context: Context,
  fire: Fire,
  repo: Repo,
  schedule: Schedule,
  { deferRecords }: { deferRecords: boolean },
): Promise<Outcome | Wait> {
  const { overlap, skipUnchanged } = effectiveControls(schedule, context.settings);
  if (overlap !== 'allow') {
    // A waiting fire is retried every minute. This early check saves it a request to the git host each time.
    const ownRunId = slotRunId(fire);
    const others = (await listReservations(context, repo.id)).filter(({ runId }) => runId !== ownRunId);
    const decision = decideOverlap(overlap, fire, schedule, runsOf(schedule, others));
    if (decision.kind === 'wait') return { waitFor: decision.waitFor };
  }

  const common = await buildRunRequest(context, repo, schedule, fire.slot);
  if (skipUnchanged && !fire.backfill && common.commit === schedule.lastSuccess?.commit) {
    return {
      outcome: 'skipped',
      reason: `nothing has changed since run ${schedule.lastSuccess.number} succeeded`,
      cause: 'unchanged',
    };
  }

  // The ledger applies this check atomically with the run's reservation, so two slots cannot both pass it.
  const refuseOverlap = (others: Reservation[]): OverlapRefusal | undefined => {
    const decision = decideOverlap(overlap, fire, schedule, runsOf(schedule, others));
    return decision.kind === 'start' ? undefined : decision;
  };
  const request = slotRunRequest(common, fire, schedule);
  const options = {
    // Without a check, the ledger can reserve the run without reading first.
    refuse: overlap === 'allow' ? undefined : refuseOverlap,
    advance: deferRecords ? createFirstJobs : advanceRun,
  };
  let result = await startRunUnlessRefused(context, repo, request, options);
  if ('refusal' in result && result.refusal.kind === 'replace') {
    await cancelRuns(context, result.refusal.earlier, `replaced by the slot of ${toIso(fire.slot)}`);
    result = await startRunUnlessRefused(context, repo, request, options);
  }

  if ('run' in result) return startedOutcome(result.run);
  if (result.refusal.kind === 'skip') return { outcome: 'skipped', reason: result.refusal.reason };
  // This includes a second `replace`: a cancelled run may still be running its `always()` jobs.
  return { waitFor: result.refusal.waitFor };
}

/** Picks the runs of a schedule, or of one of its branches, from the reservations of its whole repo. */
export function runsOf({ id, isBranchView, branch }: Schedule, reservations: Reservation[]): UnfinishedRun[] {
  return reservations
    .filter(({ schedule }) => schedule?.id === id && schedule.branch === (isBranchView ? branch : undefined))
    .map(({ runId, schedule }) => ({
      runId,
      name: `run ${runId}`,
      slot: schedule?.slot,
      backfill: schedule?.backfill,
    }));
}

/** Builds what every run of a schedule has in common. Asks the git host which commit its branch or tag names now. */
export async function buildRunRequest(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  time: number,
): Promise<CommonRequest> {
  const { id, name, workflow } = schedule;
  return {
    workflow,
    ...(await resolveHead(context, repo, schedule)),
    inputs: runInputs(schedule, time),
    event: 'schedule',
    payload: { schedule: entryOfSlot(schedule, time), schedule_name: name, scheduled_for: toIso(time) },
    schedule: { id, name, ...(schedule.isBranchView && { branch: schedule.branch }) },
  };
}

function slotRunRequest(common: CommonRequest, fire: Fire, { id, name }: Schedule): RunRequest {
  return {
    ...common,
    origin: slotOrigin(fire),
    // The actor is not the schedule's author, because a schedule outlives its author's account and rights.
    actor: 'belfry',
    schedule: {
      id,
      name,
      slot: fire.slot,
      branch: fire.branch,
      ...(fire.backfill ? { backfill: true } : { firesAt: fire.firesAt }),
    },
  };
}

async function cancelRuns(context: Context, unfinished: UnfinishedRun[], reason: string): Promise<void> {
  const runIds = unfinished.map(({ runId }) => runId);
  const runs = await context.table.getMany<Run[]>([...new Set(runIds)].map(runKey));
  for (const run of runs) {
    if (run) await cancelRun(context, run, reason);
  }
}
