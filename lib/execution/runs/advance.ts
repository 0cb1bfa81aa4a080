import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import { MINUTE } from '../../base/clock.ts';
import { UserError } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, NOT_DUE } from '../../platform/indexes.ts';
import { runKey } from '../../platform/keys.ts';
import { joinGroup, leaveGroup, recheckGroup } from './concurrency.ts';
import { createJobs, releaseJob } from './create-jobs.ts';
import { decideNextActions, type RunAction } from './decide.ts';
import { stopJob } from './end-job.ts';
import { listJobs } from './job.ts';
import { releaseReservation } from './limits/ledger.ts';
import { Planner } from './planner.ts';
import type { Run } from './run.ts';
import { legIds, type Gate, type Stage } from './state.ts';
import { announceWork } from './work-marker.ts';

const CONCURRENCY = 16;

/** Jobs have deadlines of their own, so a run that only waits for them needs a look now and then, to be safe. */
const IDLE_RECHECK = 10 * MINUTE;

/**
 * Applies what the state machine asks for, until it asks for nothing; then does the same for the runs that this has
 * let through a concurrency group. Any number of callers may do so at once.
 */
export async function advanceRun(context: Context, run: Run, planner = new Planner(context)): Promise<Run> {
  const woken = new Set<number>();
  const advanced = await drive(context, run, planner, woken);
  return (await driveAll(context, woken)).get(run.id) ?? advanced;
}

/**
 * Like `advanceRun`. But if filing a new run's first jobs is all there is to do, that is not recorded: the caller owes
 * `recordFiled`. Whoever advances the run before then files them again, as after a crash.
 */
export async function createFirstJobs(context: Context, run: Run, planner: Planner): Promise<Run> {
  const [actions, filed] = [decideNextActions(run), asFiled(run)];
  const onlyFiles = actions.every((action) => action.kind === 'file' && !action.stage.plan?.calls);
  if (run.revision > 1 || !onlyFiles || decideNextActions({ ...run, stages: filed }).length > 0) {
    return advanceRun(context, run, planner);
  }
  const set = await perform(context, run, actions, planner, new Set());
  const asForeseen = set.lateMs !== undefined && isDeepStrictEqual(set.stages, filed);
  return asForeseen ? { ...run, ...set } : advanceRun(context, run, planner);
}

/** If the run has moved on, whoever moved it has filed its jobs again, and recorded that. */
export async function recordFirstJobs({ table }: Context, run: Run, lateMs: number): Promise<void> {
  if (run.revision > 1) return;
  const untouched = { if: '#revision = :first', values: { first: 1 } };
  await table.tryUpdate<Run>(run, { set: { stages: asFiled(run), lateMs }, add: { revision: 1 }, ...untouched });
}

function asFiled({ stages }: Run): Stage[] {
  return stages.map((stage) => (stage.plan ? { ...stage, plan: { ...stage.plan, filed: true } } : stage));
}

export async function runDeadlinePassed(context: Context, due: Run): Promise<void> {
  for (const gate of due.gates.filter(({ state }) => state === 'joined')) {
    await driveAll(context, new Set(await recheckGroup(context, due, gate)));
  }
  const run = await advanceRun(context, due);
  await context.table.tryUpdate<Run>(run, {
    set: deadlineFields(run.id, context.clock.now() + IDLE_RECHECK),
    if: '#dueAt = :dueAt',
    values: { dueAt: run.dueAt ?? 0 },
  });
}

/** Decides the stages that are ready, in memory. Nothing else is done for them until that has been stored. */
export async function planReady(planner: Planner, start: Run): Promise<Run> {
  let run = start;
  for (;;) {
    const ready = decideNextActions(run).filter((action) => action.kind === 'plan');
    if (ready.length === 0) return run;
    for (const { stage, stop } of ready) run = { ...run, ...(await planner.plan(run, stage, stop)) };
  }
}

async function driveAll(context: Context, woken: Set<number>): Promise<Map<number, Run>> {
  const advanced = new Map<number, Run>();
  for (const id of woken) {
    woken.delete(id);
    const run = await context.table.get<Run>(runKey(id));
    if (run) advanced.set(id, await drive(context, run, new Planner(context), woken));
  }
  return advanced;
}

async function drive(context: Context, start: Run, planner: Planner, woken: Set<number>): Promise<Run> {
  const { table } = context;
  let run = start;
  for (let actions = decideNextActions(run); actions.length > 0; actions = decideNextActions(run)) {
    const set = await perform(context, run, actions, planner, woken);
    const unchanged = { if: '#revision = :revision', values: { revision: run.revision } };
    const saved = await table.update<Run>(run, { set, add: { revision: 1 }, ...unchanged });
    // Either way the next round sees what was written meanwhile, so no result goes unnoticed.
    const next = saved ?? (await table.get<Run>(run));
    if (!next) break;
    run = next;
  }
  woken.delete(run.id);
  return run;
}

/** Has the actions' effects, and answers with the changes that record them. */
async function perform(
  context: Context,
  run: Run,
  actions: RunAction[],
  planner: Planner,
  woken: Set<number>,
): Promise<Partial<Run>> {
  const { clock, queues, log } = context;
  const { stages, gates } = structuredClone({ stages: run.stages, gates: run.gates });
  const planOf = ({ id }: Stage): Stage['plan'] => stages.find((stage) => stage.id === id)?.plan;
  const moveGate = ({ id }: Gate, state: Gate['state'], others: number[]): void => {
    for (const gate of gates) if (gate.id === id) gate.state = state;
    for (const other of others) woken.add(other);
  };
  let set: Partial<Run> = { stages, gates };
  let offered = false;
  let isRepeat = false;

  const file = async (stage: Stage): Promise<void> => {
    try {
      if (!(await createJobs(context, run, stage, await planner.expansionOf(run, stage)))) isRepeat = true;
      Object.assign(planOf(stage) ?? {}, { filed: true });
      offered ||= !stage.plan?.calls && stage.plan?.legs.some((leg) => leg.released) === true;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      // A job is too large, or the repo of a called workflow has gone. Trying again would never end.
      const verdict = { result: 'failure', reason: error.message } as const;
      stages[stages.findIndex(({ id }) => id === stage.id)] = { ...stage, plan: undefined, verdict };
    }
  };

  const act = async (action: RunAction): Promise<void> => {
    switch (action.kind) {
      case 'file':
        return file(action.stage);
      case 'release': {
        const { stage, leg } = action;
        if (!stage.plan?.calls) await releaseJob(context, run, leg);
        Object.assign(planOf(stage)?.legs[legIds(stage).indexOf(leg)] ?? {}, { released: true });
        offered ||= !stage.plan?.calls;
        return;
      }
      case 'stop':
        return stopJob(context, run, action.leg, action.reason);
      case 'join':
        return moveGate(action.gate, 'joined', await joinGroup(context, run, action.gate));
      case 'leave':
        return moveGate(action.gate, 'left', await leaveGroup(context, run, action.gate));
      case 'finish':
        set = { status: action.result, finishedAt: clock.now() };
        return;
      case 'announce':
        await releaseReservation(context, run.repoId, { runId: run.id, attempt: run.attempt });
        await queues.send('events', { kind: 'run-finished', runId: run.id, attempt: run.attempt });
        log.info('run finished', {
          repo: run.repo,
          scheduleId: run.schedule?.id,
          run: run.number,
          runId: run.id,
          status: run.status,
          reason: run.error || undefined,
        });
        set = { announced: true, ...NOT_DUE };
        return;
      case 'plan':
        return;
    }
  };

  if (actions.some(({ kind }) => kind === 'plan')) {
    const planned = await planReady(planner, run);
    return { stages: planned.stages, gates: planned.gates, spent: planned.spent };
  }
  // Members of one group take their places in order.
  const inOrder = actions.some(({ kind }) => kind === 'join' || kind === 'leave');
  await pMap(actions, act, { concurrency: inOrder ? 1 : CONCURRENCY });
  if (!offered) return set;
  const lateMs = run.lateMs ?? (await measureLateness(context, run, isRepeat));
  await announceWork(context);
  return { ...set, lateMs };
}

/** Of a run whose first jobs have just been offered. If an earlier try had filed them, they have waited since then. */
async function measureLateness(context: Context, run: Run, isRepeat: boolean): Promise<number | undefined> {
  const firesAt = run.attempt === 1 ? run.schedule?.firesAt : undefined;
  if (firesAt === undefined) return undefined;
  const earlier = isRepeat ? await listJobs(context, run.id) : [];
  return Math.min(context.clock.now(), ...earlier.map(({ queuedAt }) => queuedAt)) - firesAt;
}
