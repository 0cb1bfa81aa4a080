/**
 * The state of a run, and the results that follow from it. Pure.
 *
 * A run is a tree. A *scope* is one workflow as it runs: the run's own, or one that a job calls. A *stage* is one job
 * of that workflow's file. A *leg* is one combination of the stage's matrix, and is either a job for a runner or a
 * call, which opens another scope. A *gate* is the membership of a leg or a scope in a concurrency group.
 */

export type Result = 'success' | 'failure' | 'cancelled' | 'skipped';
export type Status = 'queued' | 'running' | Result;

/**
 * One job of a workflow file. Once its needs have ended it gets either a verdict or a plan. The jobs of a called
 * workflow are stages too, in the scope of the leg that calls it.
 */
export interface Stage {
  /** `<scope>.<job id>`, or only the job's id in the run's own workflow. */
  id: string;
  /** The id of the calling leg; empty for the run's own workflow. */
  scope: string;
  needs: string[];
  /** Set if the stage ended without legs: it was skipped or cancelled, or planning it failed. */
  verdict?: { result: Result; reason: string };
  plan?: Plan;
}

export interface Plan {
  legs: Leg[];
  /** Shown to the workflow's author, for example when the names of two legs collide. */
  warnings?: string[];
  isMatrix: boolean;
  failFast: boolean;
  maxParallel?: number;
  /** The stage's `if` holds in a cancelled run too, as `always()` does. */
  survivesCancel: boolean;
  /** Each leg runs this workflow, pinned so that planning again gives the same jobs. */
  calls?: { repoId: number; commit: string; path: string };
  /** The legs' jobs have all been created. While this is false, any number of them may exist. */
  filed: boolean;
}

/** One combination of a stage's matrix: a job for a runner, or a call. */
export interface Leg {
  /** Neither `max-parallel` nor a concurrency group holds it back any more. */
  released: boolean;
  /** From `continue-on-error`: a failure of this leg counts as a success. */
  tolerant?: boolean;
}

/** The membership of a leg, or of a whole workflow, in a concurrency group. */
export interface Gate {
  /** From `legGate` or `scopeGate`. */
  id: string;
  group: string;
  cancelInProgress: boolean;
  /** From `queue: max`: the newcomer waits behind the group's pending members instead of replacing them. */
  queueMax: boolean;
  state: 'new' | 'joined' | 'left';
}

/**
 * `stages` and `gates` are changed by whoever advances the run, on condition that its revision is unchanged. `results`,
 * `admitted` and `evicted` are written by jobs and concurrency groups, without that condition. Each of their entries is
 * written once, at a path of its own, so those writes never conflict and never invalidate a decision already made.
 */
export interface RunState {
  status: Status;
  /** Why the run could not be planned at all. Empty if it could. */
  error: string;
  /** Why the run is being cancelled. */
  cancelled?: string;
  stages: Stage[];
  gates: Gate[];
  /** The results of finished jobs, by leg id. */
  results: Record<string, Result>;
  /** The ids of the gates that have reached the front of their group. */
  admitted: Record<string, true>;
  /** By gate id: why the gate must give up, as when a newer member of its group replaces it. */
  evicted: Record<string, string>;
  /** The finished run has released its reservation and sent its `run-finished` message. */
  announced?: boolean;
}

export function isOver(status: string): status is Result {
  return ['success', 'failure', 'cancelled', 'skipped'].includes(status);
}

export function stageId(scope: string, jobId: string): string {
  return scope ? `${scope}.${jobId}` : jobId;
}

/** The id that the stage has in its workflow file. */
export function workflowJobId({ id, scope }: Stage): string {
  return scope ? id.slice(scope.length + 1) : id;
}

/** A matrix leg's id ends in its index. That cannot clash with a stage's id, since no job id starts with a digit. */
export function legIds({ id, plan }: Pick<Stage, 'id' | 'plan'>): string[] {
  return plan?.legs.map((_, index) => (plan.isMatrix ? `${id}.${index}` : id)) ?? [];
}

/** Returns the stage with its plan, if it has one, marked as having all its jobs created. */
export function withJobsCreated(stage: Stage): Stage {
  return stage.plan ? { ...stage, plan: { ...stage.plan, filed: true } } : stage;
}

export const legGate = (leg: string): string => `leg ${leg}`;
export const scopeGate = (scope: string): string => `scope ${scope}`;

/** Looks up a key that a user chose. `constructor` is a valid job id, and must not find the prototype's member. */
export function ownValue<T>(map: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/** Works out the results of legs, stages and scopes from a run's state. A result is undefined until the work ends. */
export class RunProgress {
  readonly #run: RunState;
  readonly #stages: Map<string, Stage>;
  readonly #scopes: Map<string, Stage[]>;
  readonly #stageResults = new Map<Stage, Result | undefined>();

  constructor(run: RunState) {
    this.#run = run;
    this.#stages = new Map(run.stages.map((stage) => [stage.id, stage]));
    this.#scopes = Map.groupBy(run.stages, (stage) => stage.scope);
  }

  stagesOf(scope: string): Stage[] {
    return this.#scopes.get(scope) ?? [];
  }

  needsOf(stage: Stage): Stage[] {
    return stage.needs.flatMap((id) => this.#stages.get(id) ?? []);
  }

  /** The stage whose leg called this one's workflow. */
  callerOf({ scope }: Stage): Stage | undefined {
    return this.#stages.get(scope) ?? this.#stages.get(scope.replace(/\.\d+$/, ''));
  }

  /** Returns the stages that this one needs, directly or indirectly. */
  ancestorsOf(stage: Stage): Stage[] {
    const found = new Set(this.needsOf(stage));
    for (const ancestor of found) for (const next of this.needsOf(ancestor)) found.add(next);
    return [...found];
  }

  scopeResult(scope: string): Result | undefined {
    return combine(this.stagesOf(scope).map((stage) => this.stageResult(stage)));
  }

  stageResult(stage: Stage): Result | undefined {
    if (stage.verdict) return stage.verdict.result;
    if (!stage.plan?.filed) return undefined;
    if (!this.#stageResults.has(stage)) this.#stageResults.set(stage, combine(this.legResults(stage)));
    return this.#stageResults.get(stage);
  }

  /** Returns the results as later stages see them: a failure under `continue-on-error` counts as a success. */
  legResults(stage: Stage): (Result | undefined)[] {
    return legIds(stage).map((id, index) => {
      const result = stage.plan?.calls ? this.scopeResult(id) : ownValue(this.#run.results, id);
      return result === 'failure' && stage.plan?.legs[index]?.tolerant ? 'success' : result;
    });
  }
}

function combine(results: (Result | undefined)[]): Result | undefined {
  if (results.includes(undefined)) return undefined;
  return (['failure', 'cancelled', 'success'] as const).find((result) => results.includes(result)) ?? 'skipped';
}
