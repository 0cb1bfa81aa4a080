import { toIso } from '../../base/clock.ts';
import { effectiveControls } from '../../formats/schedule-controls.ts';
import type { Context } from '../../platform/context.ts';
import { runKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { advanceRun, createFirstJobs } from '../../execution/runs/advance.ts';
import { cancelRun } from '../../execution/runs/cancel.ts';
import { listReservations } from '../../execution/runs/limits/ledger.ts';
import type { Run } from '../../execution/runs/run.ts';
import { startRun, type RunRequest } from '../../execution/runs/start.ts';
import { resolveHead } from '../schedules/head.ts';
import { runInputs, type Schedule } from '../schedules/schedule.ts';
import { slotOrigin, slotRunId, startedOutcome } from './claim.ts';
import type { Fire, Outcome } from './fire.ts';
import { judgeOverlap, Overlapping } from './overlap.ts';

/** What every run of a schedule has in common, at the commit that its branch or tag names now. */
export async function buildRunRequest(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  time: number,
): Promise<Omit<RunRequest, 'origin' | 'actor'>> {
  const { id, name, entry, workflow } = schedule;
  return {
    workflow,
    ...(await resolveHead(context, repo, schedule)),
    inputs: runInputs(schedule),
    event: 'schedule',
    payload: { schedule: entry, schedule_name: name, scheduled_for: toIso(time) },
    schedule: { id, name },
  };
}

/** Starts a claimed slot's run, if the schedule's controls let it. Otherwise the outcome, or the runs to wait for. */
export async function startScheduledRun(
  context: Context,
  fire: Fire,
  repo: Repo,
  schedule: Schedule,
  inHaste: boolean,
): Promise<Outcome | { waitFor: number[] }> {
  const { overlap, skipUnchanged } = effectiveControls(schedule, context.settings);
  if (overlap !== 'allow') {
    // A waiting fire comes back every minute, which must not cost a request to the host each time.
    const mine = slotRunId(fire);
    const others = (await listReservations(context, repo.id)).filter(({ runId }) => runId !== mine);
    const verdict = judgeOverlap(overlap, fire, schedule, others);
    if (verdict.kind === 'wait') return { waitFor: verdict.runIds };
  }
  const common = await buildRunRequest(context, repo, schedule, fire.slot);
  if (skipUnchanged && !fire.backfill && common.commit === schedule.lastSuccess?.commit) {
    return { outcome: 'skipped', reason: `nothing has changed since run ${schedule.lastSuccess.number} succeeded` };
  }
  const request: RunRequest = {
    ...common,
    origin: slotOrigin(fire),
    // Not whoever made the schedule: it outlives them and their rights.
    actor: 'belfry',
    schedule: {
      id: schedule.id,
      name: schedule.name,
      slot: fire.slot,
      ...(fire.backfill ? { backfill: true } : { firesAt: fire.firesAt }),
    },
  };
  if (overlap !== 'allow') {
    request.admit = (open) => {
      const verdict = judgeOverlap(overlap, fire, schedule, open);
      if (verdict.kind !== 'start') throw new Overlapping(verdict);
    };
  }

  for (let cancelled = false; ; cancelled = true) {
    try {
      return startedOutcome(await startRun(context, repo, request, inHaste ? createFirstJobs : advanceRun));
    } catch (error) {
      if (!(error instanceof Overlapping)) throw error;
      const { verdict } = error;
      if (verdict.kind === 'skip') return { outcome: 'skipped', reason: verdict.reason };
      // A cancelled run may go on with its `always()` jobs.
      if (verdict.kind === 'wait' || cancelled) return { waitFor: verdict.runIds };
      for (const run of await context.table.getMany<Run[]>([...new Set(verdict.runIds)].map(runKey))) {
        if (run) await cancelRun(context, run, `replaced by the slot of ${toIso(fire.slot)}`);
      }
    }
  }
}
