/** The run state machine. Pure: it takes a run's state and says what happens next. */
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

/** Why work is being stopped. `barred` work never had its turn, so not even `if: always()` may start it. */
export interface Stop {
  reason: string;
  barred: boolean;
}

/** Each is safe to repeat, and is asked for again until the state shows that it is done. */
export type RunAction =
  | { kind: 'plan'; stage: Stage; stop: Stop | undefined }
  | { kind: 'file'; stage: Stage }
  | { kind: 'release'; stage: Stage; leg: string }
  | { kind: 'stop'; leg: string; reason: string }
  | { kind: 'join' | 'leave'; gate: Gate }
  | { kind: 'finish'; result: Result }
  | { kind: 'announce' };

export function decideNextActions(run: RunState): RunAction[] {
  if (isOver(run.status)) return run.announced ? [] : [{ kind: 'announce' }];
  const progress = new RunProgress(run);
  const gates = new Map(run.gates.map((gate) => [gate.id, gate]));
  const actions: RunAction[] = [];

  const isOpen = (id: string): boolean => !gates.has(id) || ownValue(run.admitted, id) === true;
  const knock = (id: string): void => {
    const gate = gates.get(id);
    if (gate?.state === 'new') actions.push({ kind: 'join', gate });
  };
  const leave = (id: string): void => {
    const gate = gates.get(id);
    // A gate that is still new may have joined just before a crash.
    if (gate && gate.state !== 'left') actions.push({ kind: 'leave', gate });
  };
  const eviction = (id: string): Stop | undefined => stopFor(ownValue(run.evicted, id));

  function visitScope(scope: string, outer: Stop | undefined): void {
    const gate = scopeGate(scope);
    const cause = outer ?? eviction(gate);
    if (!cause && !isOpen(gate)) return knock(gate);
    const stop = cause && { reason: cause.reason, barred: cause.barred || !isOpen(gate) };
    for (const stage of progress.stagesOf(scope)) {
      if (stage.plan?.filed) visitLegs(stage, stage.plan, stop);
      else if (stage.plan) actions.push({ kind: 'file', stage });
      else if (!stage.verdict && progress.needsOf(stage).every((need) => progress.ofStage(need))) {
        actions.push({ kind: 'plan', stage, stop });
      }
    }
    if (progress.ofScope(scope)) leave(gate);
  }

  function visitLegs(stage: Stage, plan: Plan, outer: Stop | undefined): void {
    const results = progress.ofLegs(stage);
    const failedFast = plan.failFast && results.includes('failure');
    const stageStop =
      (plan.survivesCancel && !outer?.barred ? undefined : outer) ??
      stopFor(failedFast ? 'another job of its matrix failed' : undefined);
    let room = plan.maxParallel ?? Infinity;

    for (const [index, leg] of legIds(stage).entries()) {
      const { released = false } = plan.legs[index] ?? {};
      const stop = stageStop ?? eviction(legGate(leg));
      if (results[index]) {
        leave(legGate(leg));
        // What it called may still hold gates.
        if (plan.calls) visitScope(leg, { reason: '', barred: true });
        continue;
      }
      // Legs only ever leave this window by ending, so no two deciders can fill it with different ones.
      const inWindow = room-- > 0;
      if (plan.calls && (released || stop)) visitScope(leg, stop && { ...stop, barred: stop.barred || !released });
      else if (stop) actions.push({ kind: 'stop', leg, reason: stop.reason });
      else if (released || !inWindow) continue;
      else if (isOpen(legGate(leg))) actions.push({ kind: 'release', stage, leg });
      else knock(legGate(leg));
    }
  }

  const cancelled = stopFor(run.cancelled) ?? eviction(scopeGate(''));
  visitScope('', cancelled);
  const result = progress.ofScope('');
  if (!result || actions.length > 0) return actions;
  return [{ kind: 'finish', result: run.error ? 'failure' : cancelled ? 'cancelled' : result }];
}

function stopFor(reason: string | undefined): Stop | undefined {
  return reason === undefined ? undefined : { reason, barred: false };
}
