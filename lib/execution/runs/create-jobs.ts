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
import { scopeKey, type ScopeItem } from './running-workflows.ts';
import { legIds, ownValue, workflowJobId, type Stage } from './state.ts';

const MAX_NAME_LENGTH = 300;

/**
 * Puts a stage's legs in the table. What this attempt has already put there stays as it is, and makes it answer false.
 * All are made before any is put, so a stage that fails over one leg leaves no other for a runner.
 */
export async function createJobs(context: Context, run: Run, stage: Stage, expansion: Expansion): Promise<boolean> {
  const { table, bucket, clock } = context;
  const { scope, contexts, calls, legs } = expansion;
  const folder = `runs/${run.id}`;
  const { id: runId, repoId, repo, attempt, expiresAt } = run;
  const older = { if: 'attribute_not_exists(#pk) OR #attempt < :attempt', values: { attempt } };
  const eachLeg = async <T extends Key>(
    make: (id: string, index: number) => Promise<T | undefined>,
  ): Promise<boolean> => {
    const items = await pMap(legIds(stage), make, { concurrency: 16 });
    return (await pMap(items, (item) => item !== undefined && table.put(item, older), { concurrency: 16 })).every(
      Boolean,
    );
  };

  if (calls?.scopes[0]) {
    const workflow = await bucket.pack(folder, calls.scopes[0].workflow);
    return eachLeg<ScopeItem>(async (id, index) => {
      const rest = await bucket.pack(folder, { ...(calls.scopes[index] as typeof scope), workflow: undefined });
      return { ...scopeKey(runId, id), attempt, workflow, rest, expiresAt };
    });
  }

  const { github, needs, vars } = contexts;
  const { secretChain } = scope;
  const shared = await bucket.pack(folder, {
    github: { ...github, job: workflowJobId(stage) },
    needs,
    vars,
    secretChain,
    calledWorkflow: calledWorkflowIn(scope),
  });
  const hasOutputs = scope.workflow.jobs.find(({ id }) => id === workflowJobId(stage))?.outputs !== undefined;
  return eachLeg<Job>(async (id, index) => {
    const leg = legs[index];
    if (leg?.kind !== 'job' || ownValue(run.results, id)) return undefined;
    const identity = { runId, id, queuedAt: clock.now() };
    return {
      ...jobKey(runId, id),
      ...{ ...identity, repoId, repo, attempt, expiresAt, shared, hasOutputs, reason: '', handOuts: 0 },
      name: truncate(scope.namePrefix + leg.name, MAX_NAME_LENGTH),
      demand: { labels: leg.runsOn, org: orgFromFullName(repo), repoId },
      timeout: leg.timeout,
      display: await bucket.pack(folder, { matrix: leg.matrix, steps: leg.steps }),
      spec: await bucket.pack(folder, { payload: leg.payload(), secretNames: leg.secretNames }),
      ...(stage.plan?.legs[index]?.released ? waitingFields(context, identity) : { status: 'held' }),
    };
  });
}

export async function releaseJob(context: Context, run: Run, id: string): Promise<void> {
  const queuedAt = context.clock.now();
  await context.table.tryUpdate<Job>(jobKey(run.id, id), {
    set: { queuedAt, ...waitingFields(context, { runId: run.id, id, queuedAt }) },
    if: '#status = :held AND #attempt = :attempt',
    values: { held: 'held', attempt: run.attempt },
  });
}
