import { LRUCache } from 'lru-cache';
import pMap from 'p-map';
import { InvalidInput } from '../../base/errors.ts';
import type { Budget, Spent } from '../../formats/workflow/budget.ts';
import type { Contexts } from '../../formats/workflow/contexts.ts';
import { callOutputs } from '../../formats/workflow/jobs.ts';
import type { Json, Workflow } from '../../formats/workflow/model.ts';
import { declaredPermissions } from '../../formats/workflow/permissions.ts';
import type { Packed } from '../../platform/aws/bucket.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { jobKey, repoKey, runKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { readConfigFile } from '../../tenants/repos/workflows.ts';
import type { Job } from './job.ts';
import type { Run, RunSource } from './run.ts';
import { legIds, RunProgress, workflowJobId, type Stage } from './state.ts';

/**
 * The most characters of outputs that one stage's needs may have, and also the most that are cached. Without a bound,
 * hundreds of jobs with 2 MiB each would exhaust the memory.
 */
const MAX_HELD_OUTPUTS = 32 * 1024 * 1024;

/** One workflow as it runs: the run's own, or one that a leg calls. */
export interface RunningWorkflow {
  workflow: Workflow;
  inputs: Record<string, Json>;
  /** Where its `./` calls and its matrix configuration files are found. */
  home: { repoId: number; commit: string };
  /** The `secrets` mapping of each call that leads to this workflow, outermost first. `inherit` adds none. */
  secretChain: Record<string, string>[];
  /** The `permissions` of each call that leads to this workflow, outermost first. A call without any adds none. */
  callerPermissions?: Json[];
  /** The chain of calls from the run's own workflow to this one, both included, as `trailName`s. */
  trail: string[];
  /** Goes before the names of its jobs. */
  namePrefix: string;
}

/** A called workflow's `RunningWorkflow`, as it is stored for the leg that calls it. */
export interface ScopeItem extends Key {
  attempt: number;
  /** The workflow is packed apart, since all legs of a matrix share it. */
  workflow: Packed<Workflow>;
  rest: Packed<Omit<RunningWorkflow, 'workflow'>>;
  expiresAt: number;
}

export function scopeKey(runId: number, leg: string): Key {
  return { pk: runKey(runId).pk, sk: `scope#${leg}` };
}

/** Returns the `permissions` that bound a job of this workflow, outermost first. */
export function permissionsOfJob({ workflow, callerPermissions = [] }: RunningWorkflow, jobId: string): Json[] {
  const job = workflow.jobs.find(({ id }) => id === jobId);
  return [...callerPermissions, ...declaredPermissions(workflow, job)];
}

/** Loads what a run's expressions can read. Within an attempt none of it changes once it exists, so it is cached. */
export class ScopeReader {
  readonly #context: Context;
  readonly #unpacked = new LRUCache<string, Promise<unknown>>({ max: 16 });
  readonly #outputs = new Map<string, Promise<{ outputs: Record<string, string>; spent: Spent }>>();
  #heldLength = 0;

  constructor(context: Context) {
    this.#context = context;
  }

  #loadSource(run: Run): Promise<RunSource> {
    if (!run.source) throw new Error(`run ${run.id} has stages but no source`);
    return this.#unpack(run.source);
  }

  async loadScope(run: Run, id: string): Promise<RunningWorkflow> {
    if (id === '') {
      const { workflow, inputs } = await this.#loadSource(run);
      const home = { repoId: run.repoId, commit: run.commit };
      // An empty mapping at the head of the chain withholds every secret from every job of the run.
      const secretChain = run.untrusted ? [{}] : [];
      return { workflow, inputs, home, secretChain, trail: [trailName(home, run.workflow)], namePrefix: '' };
    }
    const item = await this.#context.table.get<ScopeItem>(scopeKey(run.id, id));
    if (!item) throw new Error(`run ${run.id} has no scope ${id}`);
    return { workflow: await this.#unpack(item.workflow), ...(await this.#unpack(item.rest)) };
  }

  /** A matrix configuration file, from the commit of the scope's own workflow. */
  async readMatrixConfig({ home }: RunningWorkflow, path: string): Promise<Uint8Array | undefined> {
    const repo = await this.#context.table.get<Repo>(repoKey(home.repoId));
    if (!repo) throw new InvalidInput('the repo of this workflow has been removed');
    return readConfigFile(this.#context, repo, home.commit, path);
  }

  /** Returns the expression contexts of a stage. `needs` are the stages that it needs, which must have ended. */
  async loadContexts(run: Run, scope: RunningWorkflow, needs: Stage[], budget: Budget): Promise<Contexts> {
    const { github, vars } = await this.#loadSource(run);
    const progress = new RunProgress(run);
    let length = 0;
    const loadNeed = async (stage: Stage): Promise<[string, Contexts['needs'][string]]> => {
      const outputs = await this.#loadAndChargeOutputs(run, scope, stage, budget);
      const added = totalLength(outputs);
      if (added > 0) budget.spend(added / 16, `the outputs of ${stage.id}`);
      length += added;
      if (length > MAX_HELD_OUTPUTS) throw new InvalidInput('the outputs of its needs are too large; use an artifact');
      return [workflowJobId(stage), { result: progress.stageResult(stage) ?? 'skipped', outputs }];
    };
    return {
      github: { ...github, run_attempt: String(run.attempt), triggering_actor: run.rerunBy ?? run.actor },
      inputs: scope.inputs,
      vars,
      needs: Object.fromEntries(await pMap(needs, loadNeed, { concurrency: 8 })),
    };
  }

  /**
   * A call's outputs are expressions, whose evaluation costs budget. The cost is charged even when they are cached, so
   * that a run's total does not depend on which worker plans it.
   */
  async #loadAndChargeOutputs(
    run: Run,
    scope: RunningWorkflow,
    stage: Stage,
    budget: Budget,
  ): Promise<Record<string, string>> {
    const key = `${run.attempt} ${stage.id}`;
    const known = this.#outputs.get(key);
    if (known) {
      const { outputs, spent } = await known;
      budget.spend(spent.steps, `the outputs of ${stage.id}`);
      budget.allocate(spent.characters, `the outputs of ${stage.id}`);
      return outputs;
    }
    const own = budget.child();
    const reading = this.#loadOutputs(run, scope, stage, own).then((outputs) => ({ outputs, spent: own.spent }));
    this.#outputs.set(key, reading);
    const { outputs } = await reading;
    this.#heldLength += totalLength(outputs);
    if (this.#heldLength > MAX_HELD_OUTPUTS) this.#outputs.delete(key);
    return outputs;
  }

  /** Merges the outputs of a stage's legs. A later leg overrides an earlier one, except with an empty value. */
  async #loadOutputs(run: Run, scope: RunningWorkflow, stage: Stage, budget: Budget): Promise<Record<string, string>> {
    const merged = new Map<string, string>();
    const legs = stage.plan?.calls ? this.#callOutputs(run, stage, budget) : this.#jobOutputs(run, scope, stage);
    for await (const outputs of legs) {
      for (const [name, value] of Object.entries(outputs)) if (value || !merged.has(name)) merged.set(name, value);
    }
    return Object.fromEntries(merged);
  }

  async *#jobOutputs(run: Run, { workflow }: RunningWorkflow, stage: Stage): AsyncGenerator<Record<string, string>> {
    if (!workflow.jobs.find(({ id }) => id === workflowJobId(stage))?.outputs) return;
    const jobs = await this.#context.table.getMany<Job[]>(legIds(stage).map((leg) => jobKey(run.id, leg)));
    for (const job of jobs.sort((one, other) => (one?.finishedAt ?? 0) - (other?.finishedAt ?? 0))) {
      if (job?.outputs) yield await this.#unpack(job.outputs);
    }
  }

  async *#callOutputs(run: Run, stage: Stage, budget: Budget): AsyncGenerator<Record<string, string>> {
    const progress = new RunProgress(run);
    for (const leg of legIds(stage)) {
      if (stage.plan?.isMatrix && progress.scopeResult(leg) !== 'success') continue;
      const scope = await this.loadScope(run, leg);
      const { needs: jobs, ...contexts } = await this.loadContexts(run, scope, progress.stagesOf(leg), budget);
      yield callOutputs(scope.workflow, contexts, jobs, budget);
    }
  }

  #unpack<T>(packed: Packed<T>): Promise<T> {
    const key = 'key' in packed ? packed.key : packed.json;
    const value = (this.#unpacked.get(key) as Promise<T> | undefined) ?? this.#context.bucket.unpack(packed);
    this.#unpacked.set(key, value);
    return value;
  }
}

function totalLength(outputs: Record<string, string>): number {
  return Object.entries(outputs).reduce((sum, [name, value]) => sum + name.length + value.length, 0);
}

export function trailName({ repoId }: RunningWorkflow['home'], path: string): string {
  return `${repoId}:${path}`;
}
