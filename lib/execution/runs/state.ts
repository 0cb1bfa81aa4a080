/** A run's state, and what follows from it. Pure. */

export type Result = 'success' | 'failure' | 'cancelled' | 'skipped';
export type Status = 'queued' | 'running' | Result;

/**
 * One job of a workflow file. Once its needs have ended it gets either a verdict or a plan. The jobs of a called
 * workflow are stages too, in the scope of the leg that calls it.
 */
export interface Stage {
  /** The job's id, after its scope and a dot. */
  id: string;
  /** The id of the calling leg; empty for the run's own workflow. */
  scope: string;
  needs: string[];
  /** It ended without legs: skipped, cancelled, or failed in planning. */
  verdict?: { result: Result; reason: string };
  plan?: Plan;
}

export interface Plan {
  legs: Leg[];
  /** For its author, such as names that collide. */
  warnings?: string[];
  isMatrix: boolean;
  failFast: boolean;
  maxParallel?: number;
  /** Its `if` holds in a cancelled run too, as `always()` does. */
  survivesCancel: boolean;
  /** Each leg runs this workflow, pinned so that planning again gives the same jobs. */
  calls?: { repoId: number; commit: string; path: string };
  /** Its legs are in the table. Until then nothing else may be assumed of them. */
  filed: boolean;
}

/** One combination of a stage's matrix: a job for a runner, or a call. */
export interface Leg {
  /** Neither `max-parallel` nor a concurrency group holds it back any more. */
  released: boolean;
  /** `continue-on-error` */
  tolerant?: boolean;
}

/** A place in a concurrency group, for a leg or for a whole workflow. */
export interface Gate {
  /** From `legGate` or `scopeGate`. */
  id: string;
  group: string;
  cancelInProgress: boolean;
  queueMax: boolean;
  state: 'new' | 'joined' | 'left';
}

/**
 * `stages` and `gates` are changed by whoever advances the run, under its revision. The maps are written from outside,
 * each entry once and at a path of its own, so those writes never contend and never make a decision wrong.
 */
export interface RunState {
  status: Status;
  /** The run could not be planned at all. */
  error: string;
  /** Why it is being cancelled. */
  cancelled?: string;
  stages: Stage[];
  gates: Gate[];
  /** By leg. */
  results: Record<string, Result>;
  /** By gate: its turn has come. */
  admitted: Record<string, true>;
  /** By gate: why a newer member has pushed it out. */
  evicted: Record<string, string>;
  /** Others have been told that it is over. */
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

/** Job ids have no dots and do not start with a digit, so these cannot clash with a stage's. */
export function legIds({ id, plan }: Pick<Stage, 'id' | 'plan'>): string[] {
  return plan?.legs.map((_, index) => (plan.isMatrix ? `${id}.${index}` : id)) ?? [];
}

export const legGate = (leg: string): string => `leg ${leg}`;
export const scopeGate = (scope: string): string => `scope ${scope}`;

/** Users choose the keys, and `constructor` is a valid job id. */
export function ownValue<T>(map: Record<string, T>, key: string): T | undefined {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/** The results that a state implies. Undefined means not yet. */
export class RunProgress {
  readonly #run: RunState;
  readonly #stages: Map<string, Stage>;
  readonly #scopes: Map<string, Stage[]>;
  readonly #known = new Map<Stage, Result | undefined>();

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

  /** Indirect ones included. */
  ancestorsOf(stage: Stage): Stage[] {
    const found = new Set(this.needsOf(stage));
    for (const ancestor of found) for (const next of this.needsOf(ancestor)) found.add(next);
    return [...found];
  }

  ofScope(scope: string): Result | undefined {
    return combine(this.stagesOf(scope).map((stage) => this.ofStage(stage)));
  }

  ofStage(stage: Stage): Result | undefined {
    if (!this.#known.has(stage)) {
      this.#known.set(stage, stage.verdict?.result ?? (stage.plan?.filed ? combine(this.ofLegs(stage)) : undefined));
    }
    return this.#known.get(stage);
  }

  /** As dependants see them: a tolerated failure counts as a success. */
  ofLegs(stage: Stage): (Result | undefined)[] {
    return legIds(stage).map((id, index) => {
      const result = stage.plan?.calls ? this.ofScope(id) : ownValue(this.#run.results, id);
      return result === 'failure' && stage.plan?.legs[index]?.tolerant ? 'success' : result;
    });
  }
}

function combine(results: (Result | undefined)[]): Result | undefined {
  if (results.includes(undefined)) return undefined;
  return (['failure', 'cancelled', 'success'] as const).find((result) => results.includes(result)) ?? 'skipped';
}
