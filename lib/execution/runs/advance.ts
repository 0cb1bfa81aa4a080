/**
 * The loop that moves a run forward: decide what comes next (decide.ts), do it (actions.ts), and store the changes if
 * the run's revision is still the one that was read. Every action is safe to repeat, so any number of workers may
 * advance one run at once, and a crash at any point only delays it.
 */
import { isDeepStrictEqual } from 'node:util';
import { MINUTE } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { runKey } from '../../platform/keys.ts';
import { performActions } from './actions.ts';
import { recheckGroup } from './concurrency.ts';
import { decideNextActions } from './decide.ts';
import { Planner } from './planner.ts';
import type { Run } from './run.ts';
import { withJobsCreated } from './state.ts';

/** Jobs have deadlines of their own, so a run that only waits for its jobs is checked rarely, as a safety net. */
const IDLE_RECHECK = 10 * MINUTE;

/** Advances a run until it has to wait, and then the other runs that this has woken through a concurrency group. */
export async function advanceRun(context: Context, run: Run, planner = new Planner(context)): Promise<Run> {
  const advanced = await advanceUntilIdle(context, run, planner);
  const others = await advanceWokenRuns(context, advanced.woken);
  // One of the others may have woken this run in turn.
  return others.get(run.id) ?? advanced.run;
}

/**
 * A faster `advanceRun` for a herd. If a new run needs nothing but its first jobs, this creates them and skips the
 * write to the run; the caller must have `recordFirstJobs` called later. A worker that advances the run before then
 * creates the jobs again, which is harmless, just as it is after a crash.
 */
export async function createFirstJobs(context: Context, run: Run, planner: Planner): Promise<Run> {
  const actions = decideNextActions(run);
  const expectedStages = run.stages.map(withJobsCreated);
  const needsOnlyJobs =
    run.revision <= 1 &&
    actions.every((action) => action.kind === 'create' && !action.stage.plan?.calls) &&
    decideNextActions({ ...run, stages: expectedStages }).length === 0;
  if (!needsOnlyJobs) return advanceRun(context, run, planner);

  const { changes } = await performActions(context, run, actions, planner);
  // `recordFirstJobs` can store only this outcome. Any other, such as a stage that failed, must be stored now.
  const isAsExpected = changes.lateMs !== undefined && isDeepStrictEqual(changes.stages, expectedStages);
  return isAsExpected ? { ...run, ...changes } : advanceRun(context, run, planner);
}

/** The write that `createFirstJobs` skipped. If the run has been advanced since, that has recorded the jobs already. */
export async function recordFirstJobs({ table }: Context, run: Run, lateMs: number): Promise<void> {
  if (run.revision > 1) return;
  await table.tryUpdate<Run>(run, {
    set: { stages: run.stages.map(withJobsCreated), lateMs },
    add: { revision: 1 },
    if: '#revision = :first',
    values: { first: 1 },
  });
}

/** Called for a run that the sweep found due. Picks up whatever a crash or a lost message has left undone. */
export async function runDeadlinePassed(context: Context, due: Run): Promise<void> {
  for (const gate of due.gates.filter(({ state }) => state === 'joined')) {
    const woken = await recheckGroup(context, due, gate);
    await advanceWokenRuns(context, woken);
  }
  const run = await advanceRun(context, due);
  await context.table.tryUpdate<Run>(run, {
    set: deadlineFields(run.id, context.clock.now() + IDLE_RECHECK),
    // Whoever has changed the deadline meanwhile wants the run checked sooner, or has finished it.
    if: '#dueAt = :dueAt',
    values: { dueAt: run.dueAt ?? 0 },
  });
}

/** Returns the run as last stored, and the ids of the other runs that now have something to do. */
async function advanceUntilIdle(
  context: Context,
  start: Run,
  planner: Planner,
): Promise<{ run: Run; woken: number[] }> {
  const { table } = context;
  const woken: number[] = [];
  let run = start;
  for (;;) {
    const actions = decideNextActions(run);
    if (actions.length === 0) break;
    const performed = await performActions(context, run, actions, planner);
    woken.push(...performed.woken);
    const saved = await table.update<Run>(run, {
      set: performed.changes,
      add: { revision: 1 },
      if: '#revision = :revision',
      values: { revision: run.revision },
    });
    // Won or lost, the next round starts from the stored run, so it sees the results that jobs have added meanwhile.
    const stored = saved ?? (await table.get<Run>(run));
    if (!stored) break;
    run = stored;
  }
  return { run, woken: woken.filter((id) => id !== run.id) };
}

/** Advances these runs and any that they wake in turn. Returns them by id. */
async function advanceWokenRuns(context: Context, runIds: number[]): Promise<Map<number, Run>> {
  const advanced = new Map<number, Run>();
  // The set is a queue: the loop also visits the ids that are added while it runs.
  const pending = new Set(runIds);
  for (const id of pending) {
    pending.delete(id);
    const found = await context.table.get<Run>(runKey(id));
    if (!found) continue;
    const { run, woken } = await advanceUntilIdle(context, found, new Planner(context));
    advanced.set(id, run);
    for (const other of woken) pending.add(other);
  }
  return advanced;
}
