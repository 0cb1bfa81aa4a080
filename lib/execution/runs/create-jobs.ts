import pMap from 'p-map';
import { truncate } from '../../base/text.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { jobKey } from '../../platform/keys.ts';
import { orgFromFullName } from '../../tenants/repos/repo.ts';
import { calledWorkflowIn } from './github-context.ts';
import { waitingFields, type Job } from './job.ts';
import type { Expansion } from './planner.ts';
import type { Run } from './run.ts';
import { permissionsOfJob, scopeKey, type RunningWorkflow, type ScopeItem } from './running-workflows.ts';
import { legIds, ownValue, workflowJobId, type Stage } from './state.ts';

const MAX_NAME_LENGTH = 300;
const MAX_PARALLEL_REQUESTS = 16;

/**
 * Stores an item for each leg of a planned stage: a job, or the scope of the workflow that the leg calls. Items that
 * this attempt has already stored are left as they are. Returns whether every leg's item was written by this call.
 */
export async function createJobs(context: Context, run: Run, stage: Stage, expansion: Expansion): Promise<boolean> {
  // All items are built before any is stored. If one leg is too large, the stage fails with no job left for a runner.
  const items: (Key | undefined)[] = expansion.calls
    ? await buildScopeItems(context, run, stage, expansion.calls.scopes)
    : await buildJobs(context, run, stage, expansion);
  const notInThisAttempt = { if: 'attribute_not_exists(#pk) OR #attempt < :attempt', values: { attempt: run.attempt } };
  const written = await pMap(items, (item) => item !== undefined && context.table.put(item, notInThisAttempt), {
    concurrency: MAX_PARALLEL_REQUESTS,
  });
  return written.every(Boolean);
}

async function buildScopeItems(
  { bucket }: Context,
  run: Run,
  stage: Stage,
  scopes: RunningWorkflow[],
): Promise<ScopeItem[]> {
  const folder = `runs/${run.id}`;
  // Every leg calls the same workflow.
  const workflow = await bucket.pack(folder, (scopes[0] as RunningWorkflow).workflow);
  const buildItem = async (id: string, index: number): Promise<ScopeItem> => {
    const rest = await bucket.pack(folder, { ...(scopes[index] as RunningWorkflow), workflow: undefined });
    return { ...scopeKey(run.id, id), attempt: run.attempt, workflow, rest, expiresAt: run.expiresAt };
  };
  return pMap(legIds(stage), buildItem, { concurrency: MAX_PARALLEL_REQUESTS });
}

/** Returns undefined for a leg that already has a result, such as one that a rerun of the failed jobs keeps. */
async function buildJobs(context: Context, run: Run, stage: Stage, expansion: Expansion): Promise<(Job | undefined)[]> {
  const { bucket, clock } = context;
  const { scope, contexts, legs } = expansion;
  const { id: runId, repoId, repo, attempt, expiresAt } = run;
  const folder = `runs/${runId}`;
  const shared = await bucket.pack(folder, {
    github: { ...contexts.github, job: workflowJobId(stage) },
    needs: contexts.needs,
    vars: contexts.vars,
    secretChain: scope.secretChain,
    permissions: permissionsOfJob(scope, workflowJobId(stage)),
    calledWorkflow: calledWorkflowIn(scope),
  });
  const hasOutputs = scope.workflow.jobs.find(({ id }) => id === workflowJobId(stage))?.outputs !== undefined;

  const buildJob = async (id: string, index: number): Promise<Job | undefined> => {
    const leg = legs[index];
    if (leg?.kind !== 'job' || ownValue(run.results, id)) return undefined;
    const queuedAt = clock.now();
    return {
      ...jobKey(runId, id),
      runId,
      id,
      queuedAt,
      repoId,
      repo,
      attempt,
      expiresAt,
      shared,
      hasOutputs,
      reason: '',
      handOuts: 0,
      name: truncate(scope.namePrefix + leg.name, MAX_NAME_LENGTH),
      demand: { labels: leg.runsOn, org: orgFromFullName(repo), repoId },
      timeout: leg.timeout,
      display: await bucket.pack(folder, { matrix: leg.matrix, steps: leg.steps }),
      spec: await bucket.pack(folder, { payload: leg.payload(), secretNames: leg.secretNames }),
      ...(stage.plan?.legs[index]?.released ? waitingFields(context, { runId, id, queuedAt }) : { status: 'held' }),
    };
  };
  return pMap(legIds(stage), buildJob, { concurrency: MAX_PARALLEL_REQUESTS });
}

/** Lets a held job wait for a runner. */
export async function releaseJob(context: Context, run: Run, id: string): Promise<void> {
  const queuedAt = context.clock.now();
  await context.table.tryUpdate<Job>(jobKey(run.id, id), {
    set: { queuedAt, ...waitingFields(context, { runId: run.id, id, queuedAt }) },
    if: '#status = :held AND #attempt = :attempt',
    values: { held: 'held', attempt: run.attempt },
  });
}
