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
import { advanceRun, planReady, type createFirstJobs } from './advance.ts';
import { githubContext } from './github-context.ts';
import {
  emptyLedger,
  releaseReservation,
  reservationSchedule,
  reserveRun,
  type ReservationRules,
} from './limits/ledger.ts';
import { checkSize, initialGraph, Planner } from './planner.ts';
import { deriveRunId, recheckSoon, runList, type Run } from './run.ts';

export interface RunRequest
  extends
    Head,
    Pick<
      Run,
      'workflow' | 'event' | 'actor' | 'schedule' | 'depth' | 'breadth' | 'pullRequest' | 'untrusted' | 'serverUrl'
    > {
  /** Names the cause. Asking again with the same origin finds the first run. */
  origin: string;
  /** The workflow's blob id, when it is known. */
  blob?: string;
  /** Goes into `github.event`. */
  payload: Record<string, Json>;
  /** Checked against the workflow's `workflow_dispatch` inputs. Left out for events that have none. */
  inputs?: Record<string, Json>;
  admit?: ReservationRules['admit'];
  /** An event has nobody to refuse: it passes the build limit, and any other limit gives a cancelled run. */
  isEvent?: boolean;
  /** Why the workflow is not to be planned. The run fails with this as its error. */
  fault?: string;
}

/** Makes a run and starts its first jobs. A missing workflow throws; a broken one gives a failed run that shows the error. */
export async function startRun(
  context: Context,
  repo: Repo,
  request: RunRequest,
  advance: typeof createFirstJobs = advanceRun,
): Promise<Run> {
  const planner = new Planner(context);
  const run = await advance(context, await createRun(context, repo, request, planner), planner);
  const { schedule, number, id, lateMs } = run;
  const cause = { schedule: schedule?.name, scheduleId: schedule?.id, slot: schedule?.slot && toIso(schedule.slot) };
  context.log.info('run started', { repo: run.repo, ...cause, run: number, runId: id, lateMs });
  return run;
}

/** Makes a run, and leaves it to the caller to have it advanced. Failing that, its deadline will. */
export async function createRun(
  context: Context,
  repo: Repo,
  request: RunRequest,
  planner = new Planner(context),
): Promise<Run> {
  const { table, clock } = context;
  const { origin, payload, inputs, blob, admit, isEvent, fault, ...facts } = request;
  const { workflow, error } = await loadWorkflow(context, repo, request.commit, request.workflow, blob);
  const id = deriveRunId(repo.id, origin);
  const schedule = reservationSchedule(request);
  const terms = { admit, limit: isEvent ? MAX_BUILD_LIMIT : undefined };
  let refused: string | undefined;
  const number = await reserveRun(context, repo, { runId: id, attempt: 1, schedule }, terms).catch((error: unknown) => {
    if (!isEvent || !(error instanceof LimitReached)) throw error;
    refused = error.message;
    return nextNumber(table, emptyLedger(repo.id));
  });
  let run: Run = {
    ...runKey(id),
    ...{ ...facts, id, repoId: repo.id, repo: fullName(repo), number, attempt: 1, revision: 1, error },
    name: workflow?.name ?? request.workflow,
    ...{ status: 'queued', stages: [], gates: [], results: {}, admitted: {}, evicted: {} },
    ...{ listName: runList(repo.id), listOrder: number, createdAt: clock.now() },
    ...{ ...recheckSoon(context, id), ...expiryFields(context) },
  };
  const budget = new Budget();
  try {
    if (fault) throw new InvalidInput(fault);
    if (workflow) run = { ...run, ...(await outline(context, repo, run, workflow, request, budget)) };
    run = refused === undefined ? await planReady(planner, run) : cancelledAtOnce(run, refused);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    run.error = truncate(`${request.workflow}: ${error.message}`, 2000);
    run.spent = { ...budget.spent, attempt: 1 };
  }
  if (await table.create(run)) return run;
  const first = (await table.get<Run>(run)) ?? run;
  // The first had left its place, so this has taken a second.
  if (first.announced) await releaseReservation(context, repo.id, { runId: id, attempt: 1 }, true);
  return first;
}

function cancelledAtOnce(run: Run, reason: string): Run {
  const stages = run.stages.map((stage) => ({ ...stage, verdict: { result: 'cancelled', reason } as const }));
  return { ...run, stages, cancelled: reason };
}

/** A called workflow may, and so may a matrix configuration file, which a computed strategy can name. */
function mayReadVars(workflow: Workflow): boolean {
  const mayNameConfig = (strategy: Json = {}): boolean =>
    !isObject(strategy) || Object.keys(strategy).some((key) => key === CONFIG_KEY || key.includes('${{'));
  return (
    /\bvars\b/i.test(JSON.stringify(workflow)) || workflow.jobs.some((job) => job.uses || mayNameConfig(job.strategy))
  );
}

async function outline(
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
