/** Planning evaluates a stage's `if` and matrix once its needs have ended, and gives it a verdict or a plan of legs. */
import { isDeepStrictEqual } from 'node:util';
import { InvalidInput, UserError } from '../../base/errors.ts';
import { truncate, truncateBytes } from '../../base/text.ts';
import { Budget } from '../../formats/workflow/budget.ts';
import type { Contexts } from '../../formats/workflow/contexts.ts';
import { isTrue, withErrorKey } from '../../formats/workflow/expressions.ts';
import { loadAndPlanJob, workflowConcurrency, type Concurrency, type PlannedJob } from '../../formats/workflow/jobs.ts';
import { MAX_JOBS_PER_RUN } from '../../formats/workflow/limits.ts';
import type { Workflow } from '../../formats/workflow/model.ts';
import type { Context } from '../../platform/context.ts';
import { bindCall, loadCalled, locateCall, type CallTarget } from './calls.ts';
import { refuseDeadlock } from './deadlock.ts';
import type { Stop } from './decide.ts';
import type { Run } from './run.ts';
import { permissionsOfJob, ScopeReader, type RunningWorkflow } from './running-workflows.ts';
import {
  legGate,
  legIds,
  RunProgress,
  scopeGate,
  stageId,
  workflowJobId,
  type Gate,
  type Result,
  type RunState,
  type Stage,
} from './state.ts';

/**
 * All that a stage's jobs are made from. The run stores only the `Plan`, since planning again gives the same result.
 */
export interface Expansion extends PlannedJob {
  scope: RunningWorkflow;
  contexts: Contexts;
  /** For a stage that calls a workflow: each leg's scope. */
  calls?: { target: CallTarget; scopes: RunningWorkflow[] };
}

export type Graph = Pick<RunState, 'stages' | 'gates'>;

const MAX_LEG_ID_LENGTH = 250;
/** An item holds 400 KB. The rest is for results and signals. */
const MAX_GRAPH_BYTES = 250_000;
const MAX_NEEDS_BYTES = 3 * 1024 * 1024;
const MAX_REASON_LENGTH = 500;
/** Once a run's reasons have taken this much of its item, the rest are cut short. */
const FULL_REASONS_BYTES = 30_000;
const SHORT_REASON_BYTES = 60;
const MAX_WARNINGS = 10;
/** The first call of a workflow is charged this share of the steps that parsing it took, as it is usually cached. */
const READING_SHARE = 0.25;
/** Further calls of the same workflow are charged this share, for storing another copy. */
const STORING_SHARE = 0.01;

/** The stages of a workflow, and its gate if it has a concurrency group. */
export function initialGraph(scope: string, workflow: Workflow, contexts: Contexts, budget: Budget): Graph {
  return {
    stages: workflow.jobs.map(({ id, needs }) => ({
      id: stageId(scope, id),
      scope,
      needs: needs.map((need) => stageId(scope, need)),
    })),
    gates: gatesFor(scopeGate(scope), workflowConcurrency(workflow, contexts, budget)),
  };
}

/** A planner caches what it has loaded and expanded, so use each for one run, within one request or message. */
export class Planner {
  readonly #context: Context;
  readonly #scopes: ScopeReader;
  readonly #expansions = new Map<string, Expansion>();
  /** The budget for expanding stages that another planner has planned. They fitted into one then, so they do again. */
  readonly #replanning = new Budget();

  constructor(context: Context) {
    this.#context = context;
    this.#scopes = new ScopeReader(context);
  }

  /** Returns the run's graph with this stage decided. A mistake in the workflow fails only the stage. */
  async plan(run: Run, stage: Stage, stop: Stop | undefined): Promise<Graph & Pick<Run, 'spent'>> {
    const { attempt, spent } = run;
    const budget = new Budget(spent?.attempt === attempt ? spent : undefined);
    const graph = await this.#decide(run, stage, stop, budget);
    return { ...graph, spent: { ...budget.spent, attempt } };
  }

  async #decide(run: Run, stage: Stage, stop: Stop | undefined, budget: Budget): Promise<Graph> {
    const replace = (decided: Stage): Stage[] => run.stages.map((each) => (each.id === stage.id ? decided : each));
    const end = (result: Result, reason: string): Graph => ({
      stages: replace({ ...stage, verdict: { result, reason: fitReason(run, reason) } }),
      gates: run.gates,
    });
    if (stop?.barred) return end('cancelled', stop.reason);
    try {
      const progress = new RunProgress(run);
      const scope = await this.#scopes.loadScope(run, stage.scope);
      const contexts = await this.#scopes.loadContexts(run, scope, progress.needsOf(stage), budget);
      const condition = scope.workflow.jobs.find(({ id }) => id === workflowJobId(stage))?.if;
      const ancestors = progress.ancestorsOf(stage);
      const unsuccessful = ancestors.find((ancestor) => progress.stageResult(ancestor) !== 'success');
      const failure = ancestors.some((ancestor) => progress.stageResult(ancestor) === 'failure');
      const conditionHolds = ({ cancelled }: { cancelled: boolean }): boolean =>
        withErrorKey(`jobs.${workflowJobId(stage)}.if`, () =>
          isTrue(condition, {
            contexts: { ...contexts },
            // In a cancelled run both are false, so that a job under `failure()` is cancelled like any other.
            standing: { success: !unsuccessful && !cancelled, failure: failure && !cancelled, cancelled },
            budget,
          }),
        );

      if (!conditionHolds({ cancelled: stop !== undefined })) {
        if (stop) return end('cancelled', stop.reason);
        const after = unsuccessful && `${workflowJobId(unsuccessful)} ended as ${progress.stageResult(unsuccessful)}`;
        return end('skipped', [after, condition && `its condition is false: ${condition}`].filter(Boolean).join('; '));
      }
      const expansion = await this.#expand(run, stage, scope, contexts, budget);
      const survivesCancel = conditionHolds({ cancelled: true });
      const { planned, added } = buildPlan(stage, expansion, { survivesCancel }, budget);
      refuseDeadlock(run.gates, added.gates);
      return checkSize({ stages: [...replace(planned), ...added.stages], gates: [...run.gates, ...added.gates] });
    } catch (error) {
      if (error instanceof UserError) return end('failure', error.message);
      throw error;
    }
  }

  /** Returns the expansion of a stage that has its plan, from the cache or by planning it again. */
  async loadExpansion(run: Run, stage: Stage): Promise<Expansion> {
    const known = this.#expansions.get(`${run.attempt} ${stage.id}`);
    // The stored plan may be another worker's, which found the called workflow's ref at a different commit.
    if (known && known.calls?.target.commit === stage.plan?.calls?.commit) return known;
    const scope = await this.#scopes.loadScope(run, stage.scope);
    const budget = this.#replanning.child();
    const contexts = await this.#scopes.loadContexts(run, scope, new RunProgress(run).needsOf(stage), budget);
    return this.#expand(run, stage, scope, contexts, budget);
  }

  async #expand(
    run: Run,
    stage: Stage,
    scope: RunningWorkflow,
    contexts: Contexts,
    budget: Budget,
  ): Promise<Expansion> {
    const errorKey = `jobs.${workflowJobId(stage)}`;
    // Each stage stores the event, the variables and the outputs of its needs for its jobs.
    budget.spend(1, errorKey);
    budget.spend(JSON.stringify([contexts, scope.secretChain]).length / 8, errorKey);
    if (Buffer.byteLength(JSON.stringify(contexts.needs)) > MAX_NEEDS_BYTES) {
      throw new InvalidInput(
        `the outputs of its needs are larger than ${MAX_NEEDS_BYTES / 2 ** 20} MiB; use an artifact`,
      );
    }
    const job = await loadAndPlanJob(
      scope.workflow,
      workflowJobId(stage),
      contexts,
      (path) => this.#scopes.readMatrixConfig(scope, path),
      budget,
    );
    const expansion: Expansion = { ...job, scope, contexts };
    const calls = expansion.legs.filter((leg) => leg.kind === 'call');
    if (calls[0]) {
      const target = stage.plan?.calls ?? (await locateCall(this.#context, scope, calls[0].uses));
      const { workflow, steps } = await loadCalled(this.#context, scope, target);
      // A file is read once for a run, but stored again for each stage that calls it.
      const isRead = run.stages.some(({ plan }) => isDeepStrictEqual(plan?.calls, target));
      budget.spend(steps * (isRead ? STORING_SHARE : READING_SHARE), `${errorKey}.uses`);
      if (calls.length * workflow.jobs.length > MAX_JOBS_PER_RUN) throw tooManyJobs();
      const callerPermissions = permissionsOfJob(scope, workflowJobId(stage));
      expansion.calls = {
        target,
        scopes: calls.map((leg) => ({
          ...bindCall(scope, leg, target, workflow, contexts, budget),
          callerPermissions,
        })),
      };
    }
    this.#expansions.set(`${run.attempt} ${stage.id}`, expansion);
    return expansion;
  }
}

/** Returns the stage with its plan, and what its legs add to the graph: their gates, and the stages that they call. */
function buildPlan(
  stage: Stage,
  expansion: Expansion,
  { survivesCancel }: { survivesCancel: boolean },
  budget: Budget,
): { planned: Stage; added: Graph } {
  const { isMatrix, failFast, maxParallel, contexts, calls } = expansion;
  const legs = expansion.legs.map((leg, index) => ({
    released: index < (maxParallel ?? Infinity) && !leg.concurrency,
    ...(leg.continueOnError && { tolerant: true }),
  }));
  const warnings = expansion.warnings?.slice(0, MAX_WARNINGS).map((warning) => truncate(warning, MAX_REASON_LENGTH));
  const plan = {
    legs,
    ...(warnings?.length && { warnings }),
    isMatrix,
    failFast,
    maxParallel,
    survivesCancel,
    calls: calls?.target,
    filed: false,
  };
  const added: Graph = { stages: [], gates: [] };
  for (const [index, leg] of legIds({ id: stage.id, plan }).entries()) {
    added.gates.push(...gatesFor(legGate(leg), expansion.legs[index]?.concurrency));
    const scope = calls?.scopes[index];
    if (!scope) continue;
    const { stages, gates } = initialGraph(
      leg,
      scope.workflow,
      { ...contexts, inputs: scope.inputs, needs: {} },
      budget,
    );
    added.stages.push(...stages);
    added.gates.push(...gates);
  }
  return { planned: { ...stage, plan }, added };
}

function fitReason({ stages }: Graph, reason: string): string {
  const used = stages.reduce((sum, { verdict }) => sum + Buffer.byteLength(verdict?.reason ?? ''), 0);
  return used < FULL_REASONS_BYTES ? truncate(reason, MAX_REASON_LENGTH) : truncateBytes(reason, SHORT_REASON_BYTES);
}

function gatesFor(id: string, concurrency: Concurrency | undefined): Gate[] {
  return concurrency ? [{ id, ...concurrency, state: 'new' }] : [];
}

/** Returns the graph, or throws if it is too large for the run's item. */
export function checkSize(graph: Graph): Graph {
  const ids = graph.stages.flatMap((stage) => (stage.plan ? legIds(stage) : [stage.id]));
  if (ids.length > MAX_JOBS_PER_RUN) throw tooManyJobs();
  const long = ids.find((id) => id.length > MAX_LEG_ID_LENGTH);
  if (long) throw new InvalidInput(`the path of job ids is longer than ${MAX_LEG_ID_LENGTH} characters: ${long}`);
  if (Buffer.byteLength(JSON.stringify([graph, ids])) > MAX_GRAPH_BYTES) {
    throw new InvalidInput(
      `the run's job ids, needs and groups take more than ${MAX_GRAPH_BYTES} bytes; shorten or split them`,
    );
  }
  return graph;
}

function tooManyJobs(): InvalidInput {
  return new InvalidInput(`the run would have more than ${MAX_JOBS_PER_RUN} jobs`);
}
