/** A run's graph as people see it, where a call stands for the jobs that it calls. Pure. */
import { legGate, legIds, ownValue, scopeGate, type RunProgress, type RunState, type Stage } from './state.ts';

export function shownStages(progress: RunProgress, stages = progress.stagesOf('')): Stage[] {
  return stages.flatMap((stage) =>
    stage.plan?.calls ? legIds(stage).flatMap((leg) => shownStages(progress, progress.stagesOf(leg))) : [stage],
  );
}

/** The first jobs of a called workflow come after what their caller needs. */
export function shownNeeds(progress: RunProgress, stage: Stage): string[] {
  const caller = stage.needs.length === 0 ? progress.callerOf(stage) : undefined;
  return caller ? shownNeeds(progress, caller) : shownStages(progress, progress.needsOf(stage)).map(({ id }) => id);
}

/** What keeps a stage from being planned, or one of its legs from being released. */
export function describeHold(run: RunState, progress: RunProgress, stage: Stage, leg?: string): string {
  const inLine = (id: string): string | undefined => {
    const gate = run.gates.find((gate) => gate.id === id);
    return gate && !ownValue(run.admitted, id) ? `waiting for the concurrency group "${gate.group}"` : undefined;
  };
  if (leg !== undefined) {
    const joined = run.gates.some(({ id, state }) => id === legGate(leg) && state === 'joined');
    const { maxParallel } = stage.plan ?? {};
    const turn = maxParallel ? `waiting for its turn: max-parallel is ${maxParallel}` : 'being planned';
    return (joined ? inLine(legGate(leg)) : undefined) ?? turn;
  }
  const caller = progress.callerOf(stage);
  if (caller && !caller.plan?.legs[legIds(caller).indexOf(stage.scope)]?.released) {
    return describeHold(run, progress, caller, stage.scope);
  }
  const open = progress.needsOf(stage).filter((need) => !progress.ofStage(need));
  return (
    inLine(scopeGate(stage.scope)) ??
    (open.length > 0 ? `waiting for ${open.map(({ id }) => id).join(', ')}` : 'being planned')
  );
}
