/** What a schedule remembers of its fires and runs. Every write here is safe to repeat. */
import { MINUTE } from '../../base/clock.ts';
import { effectiveControls } from '../../formats/schedule-controls.ts';
import type { Update } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { Run } from '../../execution/runs/run.ts';
import { pauseWithNote } from '../schedules/pause.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { isBuild, type Fire, type Outcome } from './fire.ts';

const COUNTED_FOR = 15 * MINUTE;

/** False if this outcome of the fire had been counted before, or the schedule is gone. */
export function countFire(context: Context, schedule: Schedule, fire: Fire, outcome: Outcome): Promise<boolean> {
  const { slot, backfill } = fire;
  const at = context.clock.now();
  const mark = fireMark(fire, outcome);
  const latest = slot >= (schedule.lastFire?.slot ?? 0) ? { lastFire: { slot, at, error: outcome.reason } } : {};
  if (outcome.outcome === 'failed' && !backfill) return countFailure(context, schedule, mark, latest);
  if (!isBuild(outcome)) return context.table.tryUpdate(schedule, onlyOnce(schedule, mark, at, { set: latest }));

  const lastRun = { id: 'runId' in outcome ? outcome.runId : 0, slot };
  // All that Belfry learns of a forwarded build is that it was accepted.
  const streak = outcome.outcome === 'forwarded' && { failures: 0 };
  const startedWell = !outcome.reason && { buildWarnings: undefined };
  const set = { ...latest, ...streak, ...startedWell, ...(slot >= (schedule.lastRun?.slot ?? 0) && { lastRun }) };
  return context.table.tryUpdate(schedule, onlyOnce(schedule, mark, at, { set, add: { runCount: 1 } }));
}

/** When this outcome of the fire was counted, if that was in the last few minutes. */
export function countedAt(schedule: Schedule, fire: Fire, outcome: Outcome): number | undefined {
  return schedule.counted[fireMark(fire, outcome)];
}

/** A slot has one build at most, but each backfill of it can end without one. */
function fireMark({ slot, backfill, reopenedAt = 0 }: Fire, outcome: Outcome): string {
  if (isBuild(outcome)) return `s${slot}`;
  return outcome.outcome === 'failed' && !backfill ? `f${slot}` : `${outcome.outcome}${slot}_${reopenedAt}`;
}

export async function countRun(context: Context, schedule: Schedule, run: Run): Promise<void> {
  const { number, commit, status, attempt } = run;
  // A run that ends after a newer one has succeeded says nothing about the present.
  if (number < (schedule.lastSuccess?.number ?? 0)) return;
  if (status === 'failure' && attempt === 1 && !run.schedule?.backfill)
    await countFailure(context, schedule, `r${number}`, {});
  if (status !== 'success') return;
  await context.table.tryUpdate<Schedule>(schedule, {
    set: { lastSuccess: { number, commit }, failures: 0, buildWarnings: undefined },
    if: 'attribute_not_exists(#lastSuccess) OR #lastSuccess.#number < :number',
    values: { number },
  });
}

/** False if an earlier try had done all of this. */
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
  const still = { if: '#active = :active AND #failures >= :limit', values: { active: true, limit } };
  await pauseWithNote(context, schedule, `paused after ${failures} failure(s) in a row`, still);
  // An earlier try may have counted the failure and then failed to pause, which kept it from publishing the fire.
  return true;
}

/** Makes an update count only the first time that it is applied with this mark. */
function onlyOnce(schedule: Schedule, mark: string, now: number, update: Update<Schedule>): Update<Schedule> {
  const stale = Object.entries(schedule.counted).filter(([other, at]) => at < now - COUNTED_FOR && other !== mark);
  return {
    ...update,
    assign: [`#counted.#${mark} = :now`],
    remove: stale.slice(0, 50).map(([other]) => `#counted.#${other}`),
    if: `attribute_not_exists(#counted.#${mark})`,
    values: { now },
  };
}
