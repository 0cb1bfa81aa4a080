import { legGate, legIds, RunProgress, scopeGate, type Gate, type Result, type RunState, type Stage } from './state.ts';

export type Reopened = Pick<RunState, 'stages' | 'gates' | 'results' | 'admitted' | 'evicted'>;

/** The finished run, and how much of it runs again. */
interface Rerun {
  run: RunState;
  progress: RunProgress;
  gates: Map<string, Gate>;
  failedOnly: boolean;
}

/**
 * Returns the state from which a finished run starts again. With `failedOnly`, what succeeded keeps its result, unless
 * it needs something that runs again. Pure.
 */
export function stateForRerun(run: RunState, failedOnly: boolean): Reopened {
  const gates = new Map(run.gates.map((gate) => [gate.id, gate]));
  const rerun = { run, progress: new RunProgress(run), gates, failedOnly };
  const next: Reopened = { stages: [], gates: [], results: {}, admitted: {}, evicted: {} };
  copyScope(rerun, next, '', { runsAgain: true });
  return next;
}

function copyScope(rerun: Rerun, next: Reopened, scope: string, { runsAgain }: { runsAgain: boolean }): void {
  const { progress, failedOnly } = rerun;
  copyGate(rerun, next, scopeGate(scope), { runsAgain });
  for (const stage of progress.stagesOf(scope)) {
    const followsFailure = progress.ancestorsOf(stage).some((ancestor) => wentWrong(progress.stageResult(ancestor)));
    const isPlannedAgain = runsAgain && (!failedOnly || followsFailure || wentWrong(stage.verdict?.result));
    if (isPlannedAgain) next.stages.push({ id: stage.id, scope, needs: stage.needs });
    else copyStage(rerun, next, stage, { retryFailedLegs: runsAgain });
  }
}

/** Keeps the stage's plan or verdict, and the results of the legs that do not run again. */
function copyStage(
  rerun: Rerun,
  next: Reopened,
  stage: Stage,
  { retryFailedLegs }: { retryFailedLegs: boolean },
): void {
  const { plan } = stage;
  const retried = rerun.progress.legResults(stage).map((result) => retryFailedLegs && wentWrong(result));
  const legs = plan?.legs.map((leg, index) => (retried[index] ? { ...leg, released: false } : leg)) ?? [];
  next.stages.push({ ...stage, plan: plan && { ...plan, legs, filed: !retried.includes(true) } });
  for (const [index, leg] of legIds(stage).entries()) {
    const runsAgain = retried[index] === true;
    const result = rerun.run.results[leg];
    copyGate(rerun, next, legGate(leg), { runsAgain });
    if (plan?.calls) copyScope(rerun, next, leg, { runsAgain });
    else if (result && !runsAgain) next.results[leg] = result;
  }
}

function copyGate({ gates }: Rerun, next: Reopened, id: string, { runsAgain }: { runsAgain: boolean }): void {
  const gate = gates.get(id);
  if (gate) next.gates.push(runsAgain ? { ...gate, state: 'new' } : gate);
}

function wentWrong(result: Result | undefined): boolean {
  return result === 'failure' || result === 'cancelled';
}
