/** Reusable workflows: finding and loading the one that a job's `uses` names, and binding its inputs and secrets. */
import { InvalidInput } from '../../base/errors.ts';
import type { Budget } from '../../formats/workflow/budget.ts';
import type { Contexts } from '../../formats/workflow/contexts.ts';
import { withErrorKey } from '../../formats/workflow/expressions.ts';
import { checkCallSecrets, resolveInputs } from '../../formats/workflow/inputs.ts';
import type { PlannedLeg } from '../../formats/workflow/jobs.ts';
import { MAX_CALL_DEPTH } from '../../formats/workflow/limits.ts';
import type { Workflow } from '../../formats/workflow/model.ts';
import { isTriggeredBy } from '../../formats/workflow/triggers.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { resolveName } from '../../tenants/repos/refs.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { findRepo } from '../../tenants/repos/store.ts';
import { loadWorkflow } from '../../tenants/repos/workflows.ts';
import { trailName, type RunningWorkflow } from './running-workflows.ts';
import type { Plan } from './state.ts';

export type CallTarget = NonNullable<Plan['calls']>;

/** Finds the file that `uses` names, at the commit that its ref has now. */
export async function locateCall(context: Context, caller: RunningWorkflow, uses: string): Promise<CallTarget> {
  const local = /^[.$]\/(.+)$/.exec(uses)?.[1];
  if (local) return { ...caller.home, path: local };

  const [, org, name, path, ref] = /^([^/]+)\/([^/]+)\/(.+?)@(.+)$/.exec(uses) ?? [];
  if (!org || !name || !path || !ref) throw new InvalidInput(`uses: "${uses}" is neither ./path nor org/repo/path@ref`);
  const home = await loadRepo(context, caller.home.repoId);
  if (org.toLowerCase() !== home.org.toLowerCase()) {
    throw new InvalidInput(`uses: "${uses}" is outside the org ${home.org}; copy that workflow into one of its repos`);
  }
  const repo = await findRepo(context, { org, name });
  if (!repo) throw new InvalidInput(`uses: "${uses}" is in ${org}/${name}, which has not been added to Belfry`);
  const commit = /^[0-9a-f]{40}$/.test(ref) ? ref : (await resolveName(context, repo, ref)).commit;
  return { repoId: repo.id, commit, path };
}

/** Throws if the workflow may not be called from `caller`. `steps` is the budget that parsing it took. */
export async function loadCalled(
  context: Context,
  caller: RunningWorkflow,
  target: CallTarget,
): Promise<{ workflow: Workflow; steps: number }> {
  const { repoId, commit, path } = target;
  if (caller.trail.includes(trailName(target, path)))
    throw new InvalidInput(`${path} calls itself, directly or through others`);
  if (caller.trail.length >= MAX_CALL_DEPTH)
    throw new InvalidInput(`${path} is called more than ${MAX_CALL_DEPTH} levels deep`);
  const repo = await loadRepo(context, repoId);
  const { workflow, error, steps = 0 } = await loadWorkflow(context, repo, commit, path);
  if (!workflow) throw new InvalidInput(error);
  if (!isTriggeredBy(workflow, { name: 'workflow_call' })) {
    throw new InvalidInput(`${path} of ${fullName(repo)} cannot be called: its "on" does not list workflow_call`);
  }
  return { workflow, steps };
}

/** Returns the called workflow as it runs for one leg. */
export function bindCall(
  caller: RunningWorkflow,
  leg: Extract<PlannedLeg, { kind: 'call' }>,
  { path, ...home }: CallTarget,
  workflow: Workflow,
  { github, vars }: Contexts,
  budget: Budget,
): RunningWorkflow {
  checkCallSecrets(workflow, leg.secrets);
  const inputs = resolveInputs(workflow, 'workflow_call', leg.with, { github, vars }, budget);
  const secretChain = leg.secrets === 'inherit' ? caller.secretChain : [...caller.secretChain, leg.secrets];
  // Each call stores its own copy of these.
  withErrorKey(`the inputs of ${path}`, () => budget.allocate(budget.measure([inputs, secretChain])));
  return {
    workflow,
    inputs,
    home,
    secretChain,
    trail: [...caller.trail, trailName(home, path)],
    namePrefix: `${caller.namePrefix}${leg.name} / `,
  };
}

async function loadRepo({ table }: Context, id: number): Promise<Repo> {
  const repo = await table.get<Repo>(repoKey(id));
  if (!repo) throw new InvalidInput('the repo of this workflow has been removed');
  return repo;
}
