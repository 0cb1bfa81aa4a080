/** A run's graph as users are shown it, with each call replaced by the jobs of the called workflow. Pure. */
import { legGate, legIds, ownValue, scopeGate, type RunProgress, type RunState, type Stage } from './state.ts';

export function shownStages(progress: RunProgress, stages = progress.stagesOf('')): Stage[] {
  return stages.flatMap((stage) =>
    stage.plan?.calls ? legIds(stage).flatMap((leg) => shownStages(progress, progress.stagesOf(leg))) : [stage],
  );
}

/** Returns the ids of the shown stages that this one needs. A called workflow's first jobs take their caller's. */
export function shownNeeds(progress: RunProgress, stage: Stage): string[] {
  const caller = stage.needs.length === 0 ? progress.callerOf(stage) : undefined;
  return caller ? shownNeeds(progress, caller) : shownStages(progress, progress.needsOf(stage)).map(({ id }) => id);
}

/** Says what keeps a stage from being planned, or one of its legs from being released. */
export function describeHold(run: RunState, progress: RunProgress, stage: Stage, leg?: string): string {
  const describeGroupWait = (id: string): string | undefined => {
    const gate = run.gates.find((gate) => gate.id === id);
    return gate && !ownValue(run.admitted, id) ? `waiting for the concurrency group "${gate.group}"` : undefined;
  };
  if (leg !== undefined) {
    const joined = run.gates.some(({ id, state }) => id === legGate(leg) && state === 'joined');
    const { maxParallel } = stage.plan ?? {};
    const turn = maxParallel ? `waiting for its turn: max-parallel is ${maxParallel}` : 'being planned';
    return (joined ? describeGroupWait(legGate(leg)) : undefined) ?? turn;
  }
  const caller = progress.callerOf(stage);
  if (caller && !caller.plan?.legs[legIds(caller).indexOf(stage.scope)]?.released) {
    return describeHold(run, progress, caller, stage.scope);
  }
  const unfinished = progress.needsOf(stage).filter((need) => !progress.stageResult(need));
  return (
    describeGroupWait(scopeGate(stage.scope)) ??
    (unfinished.length > 0 ? `waiting for ${unfinished.map(({ id }) => id).join(', ')}` : 'being planned')
  );
}
