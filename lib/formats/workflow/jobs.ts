/**
 * Plans one job of a workflow file: expands its matrix, and evaluates what the server needs in order to run each
 * combination.
 */
import { MINUTE } from '../../base/clock.ts';
import { Budget } from './budget.ts';
import type { Contexts } from './contexts.ts';
import { interpolate, toText, withErrorKey, type ExpressionScope } from './expressions.ts';
import { inlining, rewriteText, type Rewrite } from './inline.ts';
import { triggerSection } from './inputs.ts';
import {
  evaluateSetting,
  readConcurrency,
  readFlag,
  readLabels,
  readTimeout,
  type Concurrency,
  type Setting,
} from './job-settings.ts';
import { isObject, mapValues, type JsonObject } from './json.ts';
import { loadStrategyConfig, type ReadFile } from './matrix-config.ts';
import type { Combination } from './matrix/expand.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';
import { displayName, jobName, stepName } from './names.ts';
import { payloadMeter } from './payload-cost.ts';
import { buildJobPayload, secretNamesInJob } from './payload.ts';
import { readStrategy, type Strategy } from './strategy.ts';

export type { Concurrency };

export interface PlannedJob {
  isMatrix: boolean;
  failFast: boolean;
  maxParallel?: number;
  /** One for each combination of the matrix, or just one. */
  legs: PlannedLeg[];
  warnings?: string[];
}

/** A leg is one matrix combination of a job. It either goes to a runner or calls another workflow. */
export type PlannedLeg = Leg & (RunnerLeg | CallLeg);

interface Leg {
  name: string;
  matrix: Record<string, Json>;
  continueOnError: boolean;
  concurrency?: Concurrency;
}

interface RunnerLeg {
  kind: 'job';
  /** A runner must have all of these labels. */
  runsOn: string[];
  /** In milliseconds. */
  timeout: number;
  /** Display names. */
  steps: string[];
  /** Made on demand, so that the payloads of a large matrix need not be in memory together. May throw InvalidInput. */
  payload(): string;
  secretNames: string[] | 'all';
}

interface CallLeg {
  kind: 'call';
  uses: string;
  with: Record<string, Json>;
  /** Templates that read no context but `secrets`, so that a plan can be stored without holding any. */
  secrets: 'inherit' | Record<string, string>;
}

/** Like `planJob`, but first reads the matrix configuration file, if the job names one. */
export async function loadAndPlanJob(
  workflow: Workflow,
  jobId: string,
  contexts: Contexts,
  read: ReadFile,
  budget = new Budget(),
): Promise<PlannedJob> {
  const job = findJob(workflow, jobId);
  const strategy = evaluateStrategy(job, contexts, budget);
  const config = await loadStrategyConfig(strategy, read, budget);
  return planLegs(workflow, job, contexts, readStrategy(strategy, contexts.vars, budget, config), budget);
}

/** Plans a job whose `if` is true. It reads no files, so the job must not name a matrix configuration file. */
export function planJob(workflow: Workflow, jobId: string, contexts: Contexts, budget = new Budget()): PlannedJob {
  const job = findJob(workflow, jobId);
  const strategy = readStrategy(evaluateStrategy(job, contexts, budget), contexts.vars, budget);
  return planLegs(workflow, job, contexts, strategy, budget);
}

function planLegs(
  workflow: Workflow,
  job: JobDefinition,
  contexts: Contexts,
  { combinations, ...plan }: Strategy,
  budget: Budget,
): PlannedJob {
  const jobId = job.id;
  const { inputs } = contexts;
  const known = jobContexts(contexts);
  const chargePayload =
    job.uses === undefined ? withErrorKey(`jobs.${jobId}`, () => payloadMeter(workflow, job, budget)) : undefined;
  const secretNames = job.uses === undefined ? secretNamesInJob(workflow, job) : [];

  const planLeg = (combination: Combination, index: number): PlannedLeg => {
    const matrix = combination.values;
    const strategy = {
      'fail-fast': plan.failFast,
      'job-index': index,
      'job-total': combinations.length,
      'max-parallel': plan.maxParallel ?? combinations.length,
    };
    const scope = { contexts: { ...known, strategy, matrix }, budget };
    const setting = (key: Exclude<keyof JobDefinition, 'steps'>): Setting =>
      evaluateSetting(`jobs.${jobId}.${key}`, job[key], scope);
    const name = jobName(job, combination, scope);
    const concurrency = readConcurrency(setting('concurrency'));
    const continueOnError = readFlag(setting('continue-on-error'), { fallback: false });
    const leg = { name, matrix, continueOnError, ...(concurrency && { concurrency }) };

    if (job.uses !== undefined) {
      const { value } = setting('with');
      const secrets = withErrorKey(`jobs.${jobId}.secrets`, () => passedSecrets(job.secrets, scope.contexts, budget));
      return { ...leg, kind: 'call', uses: job.uses, with: isObject(value) ? value : {}, secrets };
    }
    const runsOn = readLabels(setting('runs-on'));
    const timeout = readTimeout(setting('timeout-minutes'));
    const resolved = { name, runsOn, timeoutMinutes: timeout / MINUTE, matrix, strategy, inputs };
    const steps = (job.steps ?? []).map((step, position) =>
      withErrorKey(`jobs.${jobId}.steps.${position}`, () => stepName(step, scope)),
    );
    if (chargePayload) withErrorKey(`jobs.${jobId}`, () => chargePayload(resolved));
    const payload = (): string => withErrorKey(`jobs.${jobId}`, () => buildJobPayload(workflow, job, resolved));
    return { ...leg, kind: 'job', runsOn, timeout, steps, payload, secretNames };
  };
  return { ...plan, legs: combinations.map(planLeg) };
}

export function workflowConcurrency(
  workflow: Workflow,
  contexts: Omit<Contexts, 'needs'>,
  budget = new Budget(),
): Concurrency | undefined {
  return readConcurrency(evaluateSetting('concurrency', workflow.concurrency, workflowScope(contexts, budget)));
}

export function runName(workflow: Workflow, contexts: Omit<Contexts, 'needs'>, budget = new Budget()): string {
  const name = withErrorKey('run-name', () => interpolate(workflow['run-name'] ?? '', workflowScope(contexts, budget)));
  return displayName(name) || workflow.name;
}

/** Evaluates the outputs that a called workflow returns to its caller, once its `jobs` have finished. */
export function callOutputs(
  workflow: Workflow,
  contexts: Omit<Contexts, 'needs'>,
  jobs: Contexts['needs'],
  budget = new Budget(),
): Record<string, string> {
  const scope = { contexts: { ...workflowScope(contexts, budget).contexts, jobs }, budget };
  return mapValues(triggerSection(workflow, 'workflow_call', 'outputs'), ({ value }, name) =>
    withErrorKey(`on.workflow_call.outputs.${name}`, () => interpolate(toText(value), scope)),
  );
}

function findJob(workflow: Workflow, jobId: string): JobDefinition {
  const job = workflow.jobs.find(({ id }) => id === jobId);
  if (!job) throw new Error(`${workflow.path} has no job ${jobId}`);
  return job;
}

function evaluateStrategy(job: JobDefinition, contexts: Contexts, budget: Budget): Setting {
  return evaluateSetting(`jobs.${job.id}.strategy`, job.strategy, { contexts: jobContexts(contexts), budget });
}

function jobContexts({ github, inputs, vars, needs }: Contexts): JsonObject {
  return { github, gitea: github, inputs, vars, needs };
}

function workflowScope({ github, inputs, vars }: Omit<Contexts, 'needs'>, budget: Budget): ExpressionScope {
  return { contexts: { github, inputs, vars }, budget };
}

/** Rewrites the `secrets` of a calling job so that they refer to no context but `secrets`. */
function passedSecrets(secrets: Json | undefined, contexts: JsonObject, budget: Budget): CallLeg['secrets'] {
  if (secrets === 'inherit') return secrets;
  // Every character is searched for references.
  budget.spend(budget.measure(secrets) * 4);
  const inline = inlining(contexts, budget);
  // The token does not exist until a runner takes the job, so `github.token` cannot be inlined.
  const rewrite: Rewrite = (reference, source) =>
    /^(github|gitea)\.token$/i.test([reference.context, ...reference.path].join('.'))
      ? 'secrets.GITHUB_TOKEN'
      : inline(reference, source);
  return mapValues(isObject(secrets) ? secrets : {}, (template) => rewriteText(toText(template), rewrite));
}
