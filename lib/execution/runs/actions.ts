/** Carries out the actions that decide.ts asks for. Each returns a patch, which advance.ts stores on the run. */
import pMap from 'p-map';
import { UserError } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, NOT_DUE } from '../../platform/indexes.ts';
import { joinGroup, leaveGroup } from './concurrency.ts';
import { createJobs, releaseJob } from './create-jobs.ts';
import { decideNextActions, type RunAction } from './decide.ts';
import { stopJob } from './end-job.ts';
import { listJobs } from './job.ts';
import { releaseReservation } from './limits/ledger.ts';
import type { Graph, Planner } from './planner.ts';
import { pendingRetryTime, wasRetryWithdrawn } from './retry-state.ts';
import type { Run } from './run.ts';
import { legIds, withJobsCreated, type Gate, type Stage } from './state.ts';
import { announceWork } from './work-marker.ts';

const MAX_PARALLEL_ACTIONS = 16;

/** What one action has done. */
interface Patch {
  /** Replaces the run's stage of the same id. */
  stage?: Stage;
  /** Replaces the run's gate of the same id. */
  gate?: Gate;
  /** The id of a leg to mark as released. */
  releasedLeg?: string;
  /** Fields of the run itself. Only `finish` and `announce` set them, and each is the sole action of its round. */
  fields?: Partial<Run>;
  /** The ids of runs that a change to a concurrency group has given something to do. */
  woken?: number[];
  /** A job now waits for a runner. */
  queuedJobs?: boolean;
  /** Some of the stage's jobs were not written, since an earlier try had created them. */
  foundJobs?: boolean;
}

/** Performs one round of actions. Returns the changes to store on the run, and the ids of the runs that were woken. */
export async function performActions(
  context: Context,
  run: Run,
  actions: RunAction[],
  planner: Planner,
): Promise<{ changes: Partial<Run>; woken: number[] }> {
  // Planning takes a round of its own. The other actions are asked for again once the plans are stored.
  if (actions.some(({ kind }) => kind === 'plan')) {
    const { stages, gates, spent } = await planReadyStages(planner, run);
    return { changes: { stages, gates, spent }, woken: [] };
  }

  // Legs that share a concurrency group must join it in the order of the matrix.
  const changesGroups = actions.some(({ kind }) => kind === 'join' || kind === 'leave');
  const patches = await pMap(actions, (action) => performAction(context, run, action, planner), {
    concurrency: changesGroups ? 1 : MAX_PARALLEL_ACTIONS,
  });

  const changes: Partial<Run> = patches.find(({ fields }) => fields)?.fields ?? patchGraph(run, patches);
  if (patches.some(({ queuedJobs }) => queuedJobs)) {
    const isRetry = patches.some(({ foundJobs }) => foundJobs);
    changes.lateMs = run.lateMs ?? (await measureLateness(context, run, { isRetry }));
    await announceWork(context);
  }
  return { changes, woken: patches.flatMap(({ woken = [] }) => woken) };
}

/**
 * Returns the run with a plan or a verdict for every stage that is ready, without storing it. No job may be created
 * from a plan until it is stored: two workers can arrive at different plans, and only the stored one counts.
 */
export async function planReadyStages(planner: Planner, start: Run): Promise<Run> {
  let run = start;
  for (;;) {
    const ready = decideNextActions(run).filter((action) => action.kind === 'plan');
    if (ready.length === 0) return run;
    for (const { stage, stop } of ready) run = { ...run, ...(await planner.plan(run, stage, stop)) };
  }
}

async function performAction(context: Context, run: Run, action: RunAction, planner: Planner): Promise<Patch> {
  switch (action.kind) {
    case 'plan':
      // `performActions` has dealt with these.
      return {};
    case 'create':
      return createStageJobs(context, run, action.stage, planner);
    case 'release':
      // A leg that calls a workflow has no job of its own.
      if (action.stage.plan?.calls) return { releasedLeg: action.leg };
      await releaseJob(context, run, action.leg);
      return { releasedLeg: action.leg, queuedJobs: true };
    case 'stop':
      // This writes the leg's result to the run by itself.
      await stopJob(context, run, action.leg, action.reason);
      return {};
    case 'join':
      return { gate: { ...action.gate, state: 'joined' }, woken: await joinGroup(context, run, action.gate) };
    case 'leave':
      return { gate: { ...action.gate, state: 'left' }, woken: await leaveGroup(context, run, action.gate) };
    case 'finish':
      return { fields: { status: action.result, finishedAt: context.clock.now() } };
    case 'announce': {
      await announceFinish(context, run);
      // The event worker may have planned a retry before an earlier announcement could be stored.
      const retryAt = pendingRetryTime(run);
      return { fields: { announced: true, ...(retryAt === undefined ? NOT_DUE : deadlineFields(run.id, retryAt)) } };
    }
  }
}

async function createStageJobs(context: Context, run: Run, stage: Stage, planner: Planner): Promise<Patch> {
  try {
    const expansion = await planner.loadExpansion(run, stage);
    const allAreNew = await createJobs(context, run, stage, expansion);
    return {
      stage: withJobsCreated(stage),
      queuedJobs: !stage.plan?.calls && stage.plan?.legs.some((leg) => leg.released),
      foundJobs: !allAreNew,
    };
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    // A job is too large, or the repo of a called workflow has been removed. Every retry would fail in the same way.
    return { stage: { ...stage, plan: undefined, verdict: { result: 'failure', reason: error.message } } };
  }
}

async function announceFinish(context: Context, run: Run): Promise<void> {
  const attempt = { runId: run.id, attempt: run.attempt };
  await releaseReservation(context, run.repoId, attempt);
  if (wasRetryWithdrawn(run)) {
    // A try to start the retry may have reserved it and died. Under `overlap: queue`, slots would wait for it for ever.
    await releaseReservation(context, run.repoId, { runId: run.id, attempt: run.attempt + 1 }, { refund: true });
  }
  await context.queues.send('events', { kind: 'run-finished', ...attempt });
  context.log.info('run finished', {
    repo: run.repo,
    scheduleId: run.schedule?.id,
    run: run.number,
    runId: run.id,
    status: run.status,
    reason: run.error || undefined,
  });
}

function patchGraph(graph: Graph, patches: Patch[]): Graph {
  const stages = new Map<string, Stage>();
  const gates = new Map<string, Gate>();
  const releasedLegs = new Set<string>();
  for (const { stage, gate, releasedLeg } of patches) {
    if (stage) stages.set(stage.id, stage);
    if (gate) gates.set(gate.id, gate);
    if (releasedLeg !== undefined) releasedLegs.add(releasedLeg);
  }
  return {
    stages: graph.stages.map((stage) => stages.get(stage.id) ?? withLegsReleased(stage, releasedLegs)),
    gates: graph.gates.map((gate) => gates.get(gate.id) ?? gate),
  };
}

function withLegsReleased(stage: Stage, released: Set<string>): Stage {
  if (!stage.plan) return stage;
  const isReleased = legIds(stage).map((id) => released.has(id));
  const legs = stage.plan.legs.map((leg, index) => (isReleased[index] ? { ...leg, released: true } : leg));
  return { ...stage, plan: { ...stage.plan, legs } };
}

/**
 * Returns how long after its time a scheduled run's first job began to wait for a runner. On a retry, that is when the
 * earlier try created the job, not now.
 */
async function measureLateness(
  context: Context,
  run: Run,
  { isRetry }: { isRetry: boolean },
): Promise<number | undefined> {
  const firesAt = run.attempt === 1 ? run.schedule?.firesAt : undefined;
  if (firesAt === undefined) return undefined;
  const earlierJobs = isRetry ? await listJobs(context, run.id) : [];
  return Math.min(context.clock.now(), ...earlierJobs.map(({ queuedAt }) => queuedAt)) - firesAt;
}
