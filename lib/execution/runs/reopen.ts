import { legGate, legIds, RunProgress, scopeGate, type RunState, type Stage } from './state.ts';

export type Reopened = Pick<RunState, 'stages' | 'gates' | 'results' | 'admitted' | 'evicted'>;

/**
 * The state from which a finished run starts again. With `failedOnly`, what succeeded stays, unless it comes after
 * something that runs again. Pure.
 */
export function stateForRerun(run: RunState, failedOnly: boolean): Reopened {
  const progress = new RunProgress(run);
  const gates = new Map(run.gates.map((gate) => [gate.id, gate]));
  const next: Reopened = { stages: [], gates: [], results: {}, admitted: {}, evicted: {} };
  const wentWrong = (result: string | undefined): boolean => result === 'failure' || result === 'cancelled';

  const carryGate = (id: string, again: boolean): void => {
    const gate = gates.get(id);
    if (gate) next.gates.push(again ? { ...gate, state: 'new' } : gate);
  };

  const carryScope = (scope: string, again: boolean): void => {
    carryGate(scopeGate(scope), again);
    for (const stage of progress.stagesOf(scope)) {
      const { id, needs, verdict } = stage;
      const upstream = progress.ancestorsOf(stage).some((ancestor) => wentWrong(progress.ofStage(ancestor)));
      if (again && (!failedOnly || upstream || wentWrong(verdict?.result))) next.stages.push({ id, scope, needs });
      else carryStage(stage, again);
    }
  };

  const carryStage = (stage: Stage, scopeAgain: boolean): void => {
    const { plan } = stage;
    const again = progress.ofLegs(stage).map((result) => scopeAgain && wentWrong(result));
    const legs = plan?.legs.map((leg, index) => (again[index] ? { ...leg, released: false } : leg)) ?? [];
    next.stages.push({ ...stage, plan: plan && { ...plan, legs, filed: !again.includes(true) } });
    for (const [index, leg] of legIds(stage).entries()) {
      const result = run.results[leg];
      carryGate(legGate(leg), again[index] === true);
      if (plan?.calls) carryScope(leg, again[index] === true);
      else if (result && !again[index]) next.results[leg] = result;
    }
  };

  carryScope('', true);
  return next;
}
