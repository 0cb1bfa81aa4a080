/** Lists the jobs that a run would have, without starting one. */
import { InvalidInput } from '../../base/errors.ts';
import type { Budget } from './budget.ts';
import type { Contexts } from './contexts.ts';
import { errorAtKey, isTrue, withErrorKey } from './expressions.ts';
import { checkCallSecrets, resolveInputs } from './inputs.ts';
import { loadAndPlanJob, runName, workflowConcurrency } from './jobs.ts';
import { isObject, lookUp } from './json.ts';
import { MAX_CALL_DEPTH, MAX_JOBS_PER_RUN } from './limits.ts';
import type { ReadFile } from './matrix-config.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';
import { stepName } from './names.ts';
import { expressionsInCondition, expressionsUnder, isInterpolated, pathsIn, splitConjunction } from './references.ts';
import { triggerEvents } from './triggers.ts';

/** The keys whose values decide which jobs there are, and where and how they run. */
const PLANNING_KEYS = [
  'strategy',
  'name',
  'runs-on',
  'with',
  'timeout-minutes',
  'continue-on-error',
  'concurrency',
] as const;

export interface PreviewedJob {
  /** `caller/job` for a job of a called workflow. */
  id: string;
  name: string;
  matrix: Record<string, Json>;
  needs: string[];
  runsOn: string[];
  steps: string[];
  /** Why the job cannot be planned before the run, if it cannot. */
  deferred?: string;
}

/** Returns the workflow that a job's `uses` names, or undefined if that file is not available. */
export type Loader = (uses: string) => Workflow | undefined;

type WorkflowContexts = Omit<Contexts, 'needs'>;

interface Caller {
  id: string;
  name: string;
  matrix: Record<string, Json>;
  needs: string[];
  /** From the outermost workflow to the one called. */
  chain: Workflow[];
}

interface Outcome {
  runs: boolean;
  /** Neither the job nor any of its ancestors is skipped, so `success()` is true for the jobs that need it. */
  succeeds: boolean;
}

/** The jobs that a run would have if none of them failed, each after those that it needs. */
export async function previewJobs(
  workflow: Workflow,
  given: WorkflowContexts,
  load: Loader,
  read: ReadFile,
  budget: Budget,
): Promise<{ jobs: PreviewedJob[]; warnings: string[] }> {
  const preview = new Preview(load, read, budget);
  runName(workflow, given, budget);
  await preview.addWorkflow(workflow, given, { id: '', name: '', matrix: {}, needs: [], chain: [workflow] });
  return { jobs: preview.jobs, warnings: [...preview.warnings] };
}

class Preview {
  readonly jobs: PreviewedJob[] = [];
  readonly warnings = new Set<string>();
  readonly #load: Loader;
  readonly #read: ReadFile;
  readonly #budget: Budget;
  #considered = 0;

  constructor(load: Loader, read: ReadFile, budget: Budget) {
    this.#load = load;
    this.#read = read;
    this.#budget = budget;
  }

  async addWorkflow(workflow: Workflow, given: WorkflowContexts, caller: Caller): Promise<void> {
    workflowConcurrency(workflow, given, this.#budget);
    const outcomes = new Map<string, Outcome>();
    const visit = async (job: JobDefinition): Promise<Outcome> => {
      const known = outcomes.get(job.id);
      if (known) return known;
      const parents: (Outcome & { id: string })[] = [];
      for (const parent of workflow.jobs.filter(({ id }) => job.needs.includes(id))) {
        parents.push({ id: parent.id, ...(await visit(parent)) });
      }
      const success = parents.every(({ succeeds }) => succeeds);
      const needs = Object.fromEntries(
        parents.map(({ id, runs }) => [id, { result: runs ? 'success' : 'skipped', outputs: {} }]),
      );
      const before = this.jobs.length;
      await this.#addJob(workflow, job, { ...given, needs }, { success }, caller);
      const runs = this.jobs.length > before;
      const outcome = { runs, succeeds: runs && success };
      outcomes.set(job.id, outcome);
      return outcome;
    };
    for (const job of workflow.jobs) await visit(job);
  }

  async #addJob(
    workflow: Workflow,
    job: JobDefinition,
    contexts: Contexts,
    { success }: { success: boolean },
    caller: Caller,
  ): Promise<void> {
    this.#count(1);
    const verdict = withErrorKey(`jobs.${job.id}.if`, () =>
      evaluateCondition(job.if ?? '', contexts, { success }, this.#budget),
    );
    if (verdict === false) return;

    const id = caller.id + job.id;
    const needs = job.needs.length > 0 ? job.needs.map((name) => caller.id + name) : caller.needs;
    const add = (details: Partial<PreviewedJob> & { name: string }): void => {
      const name = caller.name + details.name;
      const matrix = { ...caller.matrix, ...details.matrix };
      this.jobs.push({ id, needs, runsOn: [], steps: [], ...details, name, matrix });
    };

    const waits = PLANNING_KEYS.some((key) =>
      expressionsUnder(job[key] ?? null).some((it) => readsPendingOutputs(it, contexts)),
    );
    if (waits || verdict === undefined) {
      const { github, inputs, vars } = contexts;
      const deferred = `${waits ? 'its plan' : 'its condition'} awaits outputs`;
      const { labels } = isObject(job['runs-on']) ? job['runs-on'] : { labels: job['runs-on'] };
      const runsOn = [labels ?? []].flat().filter(isLiteral);
      return add({
        name: isLiteral(job.name) ? job.name : job.id,
        runsOn,
        steps: (job.steps ?? []).map((step) =>
          stepName(step, { contexts: { github, inputs, vars }, budget: this.#budget }),
        ),
        deferred,
      });
    }

    const { legs, warnings = [] } = await loadAndPlanJob(workflow, job.id, contexts, this.#read, this.#budget);
    for (const warning of warnings) this.warnings.add(warning);
    this.#count(legs.length - 1);
    for (const leg of legs) {
      const { name, matrix } = leg;
      if (leg.kind === 'job') {
        add({ name, matrix, runsOn: leg.runsOn, steps: leg.steps });
        continue;
      }
      const called = this.#load(leg.uses);
      if (!called) {
        add({ name, matrix, deferred: `it calls ${leg.uses}, which is not at hand` });
        continue;
      }
      checkChain(caller.chain, called);
      checkCallSecrets(called, leg.secrets);
      try {
        const { github, vars } = contexts;
        const inputs = resolveInputs(called, 'workflow_call', leg.with, { github, vars }, this.#budget);
        await this.addWorkflow(
          called,
          { github, inputs, vars },
          {
            id: `${id}/`,
            name: `${caller.name}${name} / `,
            matrix: { ...caller.matrix, ...matrix },
            needs,
            chain: [...caller.chain, called],
          },
        );
      } catch (cause) {
        throw errorAtKey(called.path, cause);
      }
    }
  }

  /** Skipped jobs and calls count too: nested matrices of them multiply without adding to the list. */
  #count(more: number): void {
    this.#considered += more;
    if (this.#considered > MAX_JOBS_PER_RUN) {
      throw new InvalidInput(`The run would have more than ${MAX_JOBS_PER_RUN} jobs, counting calls and skipped jobs.`);
    }
  }
}

function checkChain(chain: Workflow[], called: Workflow): void {
  if (chain.some(({ path }) => path === called.path)) throw new InvalidInput(`${called.path} ends up calling itself.`);
  if (chain.length >= MAX_CALL_DEPTH) throw new InvalidInput(`Workflows may nest ${MAX_CALL_DEPTH} levels deep.`);
  if (!triggerEvents(called).includes('workflow_call')) {
    throw new InvalidInput(`${called.path} cannot be called: it has no "workflow_call" under "on".`);
  }
}

/**
 * Evaluates a job's `if` before the run. Returns undefined if the result depends on other jobs' outputs, which it does
 * not when another operand of `&&` is already false.
 */
function evaluateCondition(
  condition: string,
  contexts: Contexts,
  { success }: { success: boolean },
  budget: Budget,
): boolean | undefined {
  const scope = { contexts: { ...contexts }, standing: { success, failure: false, cancelled: false }, budget };
  const [expression = ''] = expressionsInCondition(condition);
  if (isInterpolated(condition) || !readsPendingOutputs(expression, contexts)) return isTrue(condition, scope);
  // This is false only if an implied `success()` is. The expression is never evaluated, but a status function in it
  // still turns the implied one off.
  if (!isTrue(`true || (${expression})`, scope)) return false;
  const known = splitConjunction(expression).filter((part) => !readsPendingOutputs(part, contexts));
  return known.every((part) => isTrue(`always() && (${part})`, scope)) ? undefined : false;
}

/** Whether an expression reads outputs of a job that runs. Those of a skipped job are known: they are empty. */
function readsPendingOutputs(expression: string, { needs }: Contexts): boolean {
  return pathsIn(expression).some(([context, job, part]) => {
    if (context !== 'needs') return false;
    if (job === undefined) return !/needs\s*\.\s*\*\s*\.\s*result/i.test(expression) || /\boutputs\b/i.test(expression);
    return part !== 'result' && lookUp(needs, job)?.result === 'success';
  });
}

function isLiteral(value: unknown): value is string {
  return typeof value === 'string' && !value.includes('${{');
}
