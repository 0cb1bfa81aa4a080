/**
 * The state machine of a run: a pure function from its state to what must happen next. It walks the run from the top
 * down: a workflow (a scope), its stages, their legs, and the workflow that a leg calls. state.ts defines these words.
 */
import {
  isOver,
  legGate,
  legIds,
  ownValue,
  RunProgress,
  scopeGate,
  type Gate,
  type Plan,
  type Result,
  type RunState,
  type Stage,
} from './state.ts';

/** Why work is being cancelled. */
export interface Stop {
  reason: string;
  /** The work was never admitted by its concurrency group or released, so not even `if: always()` may start it. */
  barred: boolean;
}

/** Each action is safe to repeat, and is asked for again until the run's state shows that it is done. */
export type RunAction =
  /** Give a stage whose needs have ended a plan or a verdict. */
  | { kind: 'plan'; stage: Stage; stop: Stop | undefined }
  /** Create the jobs of a planned stage. */
  | { kind: 'create'; stage: Stage }
  /** Let a leg start that `max-parallel` or a concurrency group has held back. */
  | { kind: 'release'; stage: Stage; leg: string }
  /** Cancel a leg's job. */
  | { kind: 'stop'; leg: string; reason: string }
  /** Join or leave a concurrency group. */
  | { kind: 'join' | 'leave'; gate: Gate }
  /** Store the run's result. */
  | { kind: 'finish'; result: Result }
  /** Release a finished run's reservation and tell the event worker. */
  | { kind: 'announce' };

/** A run's state, indexed for one decision. */
interface RunView {
  run: RunState;
  progress: RunProgress;
  gates: Map<string, Gate>;
}

export function decideNextActions(run: RunState): RunAction[] {
  if (isOver(run.status)) return run.announced ? [] : [{ kind: 'announce' }];
  const view = { run, progress: new RunProgress(run), gates: new Map(run.gates.map((gate) => [gate.id, gate])) };
  const cancellation = toStop(run.cancelled) ?? eviction(view, scopeGate(''));
  const actions = decideScope(view, '', cancellation);
  const result = view.progress.scopeResult('');
  if (!result || actions.length > 0) return actions;

  if (run.error) return [{ kind: 'finish', result: 'failure' }];
  return [{ kind: 'finish', result: cancellation ? 'cancelled' : result }];
}

function decideScope(view: RunView, scope: string, outerStop: Stop | undefined): RunAction[] {
  const gateId = scopeGate(scope);
  const admitted = isAdmitted(view, gateId);
  const cause = outerStop ?? eviction(view, gateId);
  if (!cause && !admitted) return requestGroup(view, gateId);

  const stop = cause && { reason: cause.reason, barred: cause.barred || !admitted };
  const actions = view.progress.stagesOf(scope).flatMap((stage) => decideStage(view, stage, stop));
  if (view.progress.scopeResult(scope)) actions.push(...leaveGroup(view, gateId));
  return actions;
}

function decideStage(view: RunView, stage: Stage, stop: Stop | undefined): RunAction[] {
  if (stage.plan?.filed) return decideLegs(view, stage, stage.plan, stop);
  if (stage.plan) return [{ kind: 'create', stage }];
  const isReady = !stage.verdict && view.progress.needsOf(stage).every((need) => view.progress.stageResult(need));
  return isReady ? [{ kind: 'plan', stage, stop }] : [];
}

function decideLegs(view: RunView, stage: Stage, plan: Plan, outerStop: Stop | undefined): RunAction[] {
  const results = view.progress.legResults(stage);
  const inheritedStop = plan.survivesCancel && !outerStop?.barred ? undefined : outerStop;
  const failsFast = plan.failFast && results.includes('failure');
  const stageStop = inheritedStop ?? (failsFast ? toStop('another job of its matrix failed') : undefined);

  const actions: RunAction[] = [];
  let unfinished = 0;
  for (const [index, leg] of legIds(stage).entries()) {
    const gateId = legGate(leg);
    if (results[index]) {
      actions.push(...leaveGroup(view, gateId));
      // Jobs of the workflow that it called may still have groups to leave.
      if (plan.calls) actions.push(...decideScope(view, leg, { reason: '', barred: true }));
      continue;
    }

    // The first `max-parallel` unfinished legs may run. A leg stops being one of them only by ending, so workers that
    // decide at the same time can never release too many between them.
    unfinished++;
    const mayRun = unfinished <= (plan.maxParallel ?? Infinity);
    const released = plan.legs[index]?.released ?? false;
    const stop = stageStop ?? eviction(view, gateId);
    if (plan.calls && (released || stop)) {
      actions.push(...decideScope(view, leg, stop && { ...stop, barred: stop.barred || !released }));
    } else if (stop) {
      actions.push({ kind: 'stop', leg, reason: stop.reason });
    } else if (!released && mayRun) {
      if (isAdmitted(view, gateId)) actions.push({ kind: 'release', stage, leg });
      else actions.push(...requestGroup(view, gateId));
    }
  }
  return actions;
}

/** Work that has no concurrency group has no gate, and counts as admitted. */
function isAdmitted({ run, gates }: RunView, gateId: string): boolean {
  return !gates.has(gateId) || ownValue(run.admitted, gateId) === true;
}

function requestGroup({ gates }: RunView, gateId: string): RunAction[] {
  const gate = gates.get(gateId);
  return gate?.state === 'new' ? [{ kind: 'join', gate }] : [];
}

function leaveGroup({ gates }: RunView, gateId: string): RunAction[] {
  const gate = gates.get(gateId);
  // Even a `new` gate must leave: a worker may have joined the group and crashed before it stored that on the run.
  return gate && gate.state !== 'left' ? [{ kind: 'leave', gate }] : [];
}

function eviction({ run }: RunView, gateId: string): Stop | undefined {
  return toStop(ownValue(run.evicted, gateId));
}

function toStop(reason: string | undefined): Stop | undefined {
  return reason === undefined ? undefined : { reason, barred: false };
}
