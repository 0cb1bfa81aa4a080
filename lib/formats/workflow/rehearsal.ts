import { InvalidInput } from '../../base/errors.ts';
import { Budget, isOverBudget } from './budget.ts';
import type { Contexts } from './contexts.ts';
import { errorAtKey, evaluate, isTrue, withErrorKey, type ExpressionScope } from './expressions.ts';
import { declaredInputs, resolveInputs } from './inputs.ts';
import { callOutputs, loadAndPlanJob, runName, workflowConcurrency, type PlannedLeg } from './jobs.ts';
import { isObject } from './json.ts';
import { MAX_CALL_DEPTH, MAX_JOBS_PER_RUN } from './limits.ts';
import type { ReadFile } from './matrix-config.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';
import type { Loader } from './preview.ts';
import { bindWorkflow } from './vela/bind.ts';

type WorkflowContexts = Omit<Contexts, 'needs'>;

/** The contexts that only a runner knows. They read as null here. */
const RUNNER_CONTEXTS = { env: null, job: null, runner: null, secrets: null, steps: null, strategy: null };

/**
 * Does the planning and evaluation of a run in which every job starts, and throws if that exceeds a budget. Other
 * errors are ignored, because they may be caused by the placeholder event, inputs and outputs that are used here.
 */
export async function rehearse(
  file: Workflow,
  github: WorkflowContexts['github'],
  load: Loader,
  read: ReadFile,
): Promise<void> {
  const budget = new Budget();
  const workflow = ignoringInputErrors(() => bindWorkflow(file, github, budget));
  if (!workflow) return;
  const declared = [...declaredInputs(file, 'workflow_call'), ...declaredInputs(file)];
  const given = { github, vars: {}, inputs: Object.fromEntries(declared.map((it) => [it.name, it.default ?? ''])) };
  ignoringInputErrors(() => runName(workflow, given, budget));
  await new Rehearsal(load, read, budget).addWorkflow(workflow, given, 1);
}

class Rehearsal {
  readonly #load: Loader;
  readonly #read: ReadFile;
  readonly #budget: Budget;
  /**
   * Steps are evaluated for one leg of each job. All jobs share this budget, so that checking a large file takes
   * bounded time.
   */
  readonly #runnerBudget = new Budget();
  readonly #rehearsed = new Set<JobDefinition>();
  #jobs = 0;

  constructor(load: Loader, read: ReadFile, budget: Budget) {
    this.#load = load;
    this.#read = read;
    this.#budget = budget;
  }

  async addWorkflow(workflow: Workflow, given: WorkflowContexts, depth: number): Promise<void> {
    ignoringInputErrors(() => workflowConcurrency(workflow, given, this.#budget));
    for (const job of workflow.jobs) {
      this.#jobs++;
      // A real run stops at this limit too.
      if (this.#jobs > MAX_JOBS_PER_RUN) return;
      await this.#addJob(workflow, job, { ...given, needs: succeeded(job.needs) }, depth);
    }
    ignoringInputErrors(() => callOutputs(workflow, given, succeeded(workflow.jobs.map(({ id }) => id)), this.#budget));
  }

  async #addJob(workflow: Workflow, job: JobDefinition, contexts: Contexts, depth: number): Promise<void> {
    const budget = this.#budget;
    ignoringInputErrors(() =>
      withErrorKey(`jobs.${job.id}.if`, () => isTrue(job.if, { contexts: { ...contexts }, budget })),
    );
    const plan = await loadAndPlanJob(workflow, job.id, contexts, this.#read, budget).catch(ignoreInputError);
    const legs = plan?.legs ?? [];
    if (job.uses === undefined && !this.#rehearsed.has(job)) {
      this.#rehearsed.add(job);
      const known = { ...RUNNER_CONTEXTS, ...contexts, matrix: legs[0]?.matrix ?? null };
      evaluateSteps(workflow, job, { contexts: known, functions: { hashFiles: () => '' }, budget: this.#runnerBudget });
    }
    for (const leg of legs) if (leg.kind === 'call') await this.#addCall(job, leg, contexts, depth);
  }

  async #addCall(
    job: JobDefinition,
    leg: Extract<PlannedLeg, { kind: 'call' }>,
    { github, vars }: Contexts,
    depth: number,
  ): Promise<void> {
    const called = ignoringInputErrors(() => this.#load(leg.uses));
    if (!called || depth >= MAX_CALL_DEPTH || this.#jobs > MAX_JOBS_PER_RUN) return;
    try {
      const inputs = ignoringInputErrors(() =>
        resolveInputs(called, 'workflow_call', leg.with, { github, vars }, this.#budget),
      );
      this.#budget.allocate(this.#budget.measure(inputs));
      await this.addWorkflow(called, { github, vars, inputs: inputs ?? leg.with }, depth + 1);
    } catch (cause) {
      throw errorAtKey(`jobs.${job.id}.uses: ${called.path}`, cause);
    }
  }
}

/**
 * Evaluates what a runner would. Each value is evaluated separately, so that an error in one does not skip the others.
 */
function evaluateSteps(workflow: Workflow, job: JobDefinition, scope: ExpressionScope): void {
  const visit = (place: string, template: Json | undefined): void => {
    if (isObject(template)) for (const [key, value] of Object.entries(template)) visit(`${place}.${key}`, value);
    else if (template !== undefined) ignoringInputErrors(() => withErrorKey(place, () => evaluate(template, scope)));
  };
  visit('env', workflow.env);
  for (const key of ['env', 'defaults', 'environment', 'container', 'services', 'outputs'] as const) {
    visit(`jobs.${job.id}.${key}`, job[key]);
  }
  for (const [index, { if: condition, ...step }] of (job.steps ?? []).entries()) {
    const place = `jobs.${job.id}.steps.${index}`;
    ignoringInputErrors(() => withErrorKey(`${place}.if`, () => isTrue(condition, scope)));
    visit(place, step);
  }
}

function succeeded(ids: string[]): Contexts['needs'] {
  return Object.fromEntries(ids.map((id) => [id, { result: 'success', outputs: {} }]));
}

function ignoringInputErrors<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    return ignoreInputError(error);
  }
}

/** Swallows an error in the user's input, unless it is about the budget. */
function ignoreInputError(error: unknown): undefined {
  if (!(error instanceof InvalidInput) || isOverBudget(error)) throw error;
  return undefined;
}
