/** Creates a run from a request: reads its workflow, reserves it in the ledger, plans its first jobs and stores it. */
import { toIso } from '../../base/clock.ts';
import { InvalidInput, LimitReached, UserError } from '../../base/errors.ts';
import { asText, truncate } from '../../base/text.ts';
import { Budget } from '../../formats/workflow/budget.ts';
import { resolveInputs } from '../../formats/workflow/inputs.ts';
import { runName } from '../../formats/workflow/jobs.ts';
import { isObject } from '../../formats/workflow/json.ts';
import { CONFIG_KEY } from '../../formats/workflow/matrix-config.ts';
import type { Json, Workflow } from '../../formats/workflow/model.ts';
import { bindWorkflow } from '../../formats/workflow/vela/bind.ts';
import type { Context } from '../../platform/context.ts';
import { expiryFields, nextNumber } from '../../platform/indexes.ts';
import { runKey } from '../../platform/keys.ts';
import { MAX_BUILD_LIMIT } from '../../platform/settings.ts';
import type { Head } from '../../tenants/repos/refs.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { loadWorkflow } from '../../tenants/repos/workflows.ts';
import { loadVariables } from '../../tenants/secrets/store.ts';
import { planReadyStages } from './actions.ts';
import { advanceRun, type createFirstJobs } from './advance.ts';
import { githubContext } from './github-context.ts';
import {
  emptyLedger,
  releaseReservation,
  reservationSchedule,
  reserveRun,
  type RefusalCheck,
  type Reservation,
} from './limits/ledger.ts';
import { checkSize, initialGraph, Planner } from './planner.ts';
import { deriveRunId, recheckSoon, runList, type Run } from './run.ts';

export interface RunRequest
  extends
    Head,
    Pick<
      Run,
      | 'workflow'
      | 'event'
      | 'actor'
      | 'schedule'
      | 'depth'
      | 'breadth'
      | 'pullRequest'
      | 'untrusted'
      | 'followsFork'
      | 'serverUrl'
    > {
  /** Names what caused the run. The run's id is derived from it, so a repeated request finds the first run. */
  origin: string;
  /** The workflow's blob id, when it is known. */
  blob?: string;
  /** Goes into `github.event`. */
  payload: Record<string, Json>;
  /** Checked against the workflow's `workflow_dispatch` inputs. Left out for events that have none. */
  inputs?: Record<string, Json>;
  /**
   * Set when no caller is waiting who could be told of a refusal. The run may then exceed the repo's build limit, and
   * at any other limit it is stored as cancelled, so that the reason can be seen.
   */
  isEvent?: boolean;
  /** A reason not to plan the workflow. The run fails with this as its error. */
  fault?: string;
}

type LoadedWorkflow = Awaited<ReturnType<typeof loadWorkflow>>;

/** What the ledger gave a new run. `limitReached` is the reason why an event's run got a number but no reservation. */
interface Numbering {
  id: number;
  number: number;
  limitReached?: string;
}

/**
 * Creates a run and its first jobs. Throws if the workflow is missing. An invalid workflow gives a failed run, which
 * shows the error.
 */
export async function startRun(context: Context, repo: Repo, request: RunRequest): Promise<Run> {
  const planner = new Planner(context);
  const created = await createRun(context, repo, request, planner);
  const run = await advanceRun(context, created, planner);
  logStart(context, run);
  return run;
}

/**
 * Like `startRun`, for a schedule's slot. `refuse` applies the overlap rule to the repo's reservations, atomically with
 * reserving this run. If it refuses, no run is created and its refusal is returned.
 */
export async function startRunUnlessRefused<Refusal extends object>(
  context: Context,
  repo: Repo,
  request: Omit<RunRequest, 'isEvent'>,
  { refuse, advance }: { refuse?: RefusalCheck<Refusal>; advance: typeof createFirstJobs },
): Promise<{ run: Run } | { refusal: Refusal }> {
  const file = await loadWorkflow(context, repo, request.commit, request.workflow, request.blob);
  const wanted = firstAttempt(repo, request);
  const reserved = await reserveRun(context, repo, wanted, { refuse });
  if (typeof reserved !== 'number') return { refusal: reserved };

  const planner = new Planner(context);
  const created = await planAndStoreRun(context, repo, request, file, { id: wanted.runId, number: reserved }, planner);
  const run = await advance(context, created, planner);
  logStart(context, run);
  return { run };
}

/** Creates a run without jobs. The caller should have it advanced; if that never happens, the sweep advances it. */
export async function createRun(
  context: Context,
  repo: Repo,
  request: RunRequest,
  planner = new Planner(context),
): Promise<Run> {
  const file = await loadWorkflow(context, repo, request.commit, request.workflow, request.blob);
  const numbering = await reserveNumber(context, repo, request);
  return planAndStoreRun(context, repo, request, file, numbering, planner);
}

function firstAttempt(repo: Repo, request: RunRequest): Omit<Reservation, 'at'> {
  return { runId: deriveRunId(repo.id, request.origin), attempt: 1, schedule: reservationSchedule(request) };
}

async function reserveNumber(context: Context, repo: Repo, request: RunRequest): Promise<Numbering> {
  const wanted = firstAttempt(repo, request);
  const id = wanted.runId;
  const limit = request.isEvent ? MAX_BUILD_LIMIT : undefined;
  try {
    const number = await reserveRun(context, repo, wanted, { limit });
    return { id, number };
  } catch (error) {
    if (!request.isEvent || !(error instanceof LimitReached)) throw error;
    return { id, number: await nextNumber(context.table, emptyLedger(repo.id)), limitReached: error.message };
  }
}

/** Returns the stored run, which is an earlier one if a request with the same origin came first. */
async function planAndStoreRun(
  context: Context,
  repo: Repo,
  request: RunRequest,
  file: LoadedWorkflow,
  numbering: Numbering,
  planner: Planner,
): Promise<Run> {
  const { table } = context;
  const { limitReached } = numbering;
  let run = newRun(context, repo, request, file, numbering);
  const budget = new Budget();
  try {
    if (request.fault) throw new InvalidInput(request.fault);
    if (file.workflow) run = { ...run, ...(await outlineRun(context, repo, run, file.workflow, request, budget)) };
    run = limitReached === undefined ? await planReadyStages(planner, run) : asCancelled(run, limitReached);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    run.error = truncate(`${request.workflow}: ${error.message}`, 2000);
    run.spent = { ...budget.spent, attempt: 1 };
  }
  if (await table.create(run)) return run;

  const existing = (await table.get<Run>(run)) ?? run;
  // A run that has been announced has ended and released its reservation. This request has then reserved it a second
  // time, and nothing else would release that.
  if (existing.announced) await releaseReservation(context, repo.id, { runId: run.id, attempt: 1 }, { refund: true });
  return existing;
}

function newRun(context: Context, repo: Repo, request: RunRequest, file: LoadedWorkflow, numbering: Numbering): Run {
  const { origin, payload, inputs, blob, isEvent, fault, ...storedFields } = request;
  const { id, number } = numbering;
  return {
    ...runKey(id),
    ...storedFields,
    id,
    repoId: repo.id,
    repo: fullName(repo),
    number,
    attempt: 1,
    revision: 1,
    error: file.error,
    name: file.workflow?.name ?? request.workflow,
    status: 'queued',
    stages: [],
    gates: [],
    results: {},
    admitted: {},
    evicted: {},
    listName: runList(repo.id),
    listOrder: number,
    createdAt: context.clock.now(),
    ...recheckSoon(context, id),
    ...expiryFields(context),
  };
}

/** Returns the run's title and its stages, not yet planned, and stores what planning them will need. */
async function outlineRun(
  context: Context,
  repo: Repo,
  run: Run,
  file: Workflow,
  request: RunRequest,
  budget: Budget,
): Promise<Partial<Run>> {
  const inputs = request.inputs ? resolveInputs(file, 'workflow_dispatch', request.inputs, {}, budget) : {};
  const texts = Object.entries(inputs).map(([name, value]) => [name, asText(value)]);
  const event = texts.length > 0 ? { ...request.payload, inputs: Object.fromEntries(texts) as Json } : request.payload;
  const github = githubContext(repo, run, event);
  const workflow = bindWorkflow(file, github, budget);
  const vars = mayReadVars(workflow) ? await loadVariables(context, { org: repo.org, repoId: repo.id }) : {};
  const contexts = { github, inputs, vars, needs: {} };
  return {
    title: runName(workflow, contexts, budget),
    ...checkSize(initialGraph('', workflow, contexts, budget)),
    spent: { ...budget.spent, attempt: run.attempt },
    source: await context.bucket.pack(`runs/${run.id}`, { workflow, github, inputs, vars }),
  };
}

/**
 * Variables are loaded only for a workflow that may read them: one that mentions `vars`, calls another workflow, or has
 * a strategy that could name a matrix configuration file.
 */
function mayReadVars(workflow: Workflow): boolean {
  const mayNameConfig = (strategy: Json = {}): boolean =>
    !isObject(strategy) || Object.keys(strategy).some((key) => key === CONFIG_KEY || key.includes('${{'));
  return (
    /\bvars\b/i.test(JSON.stringify(workflow)) || workflow.jobs.some((job) => job.uses || mayNameConfig(job.strategy))
  );
}

function asCancelled(run: Run, reason: string): Run {
  const stages = run.stages.map((stage) => ({ ...stage, verdict: { result: 'cancelled', reason } as const }));
  return { ...run, stages, cancelled: reason };
}

function logStart({ log }: Context, { repo, schedule, number, id, lateMs }: Run): void {
  log.info('run started', {
    repo,
    schedule: schedule?.name,
    scheduleId: schedule?.id,
    slot: schedule?.slot && toIso(schedule.slot),
    run: number,
    runId: id,
    lateMs,
  });
}
