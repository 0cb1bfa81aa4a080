import { mkdtemp } from 'node:fs/promises';
import { join } from 'node:path';
import { errorMessage, InvalidInput } from '../../../base/errors.ts';
import { planCheckout } from '../builtins/checkout-inputs.ts';
import { checkOutPlan } from '../builtins/checkout.ts';
import { gitIn, retryFetch } from '../git.ts';
import { contextText } from '../payload.ts';
import { ProcessFailed } from '../process.ts';
import type { ActionRepo, Frame } from '../steps/frame.ts';
import { builtinCall } from './builtin.ts';
import { parseActionsUrl, type RemoteAction } from './reference.ts';

/**
 * Fetches the action's repo and returns its folder. The fetch uses no token. Each job fetches its own copy, so that no
 * job can alter the code that another one runs.
 */
export async function cloneAction({ origin, repository, ref }: RemoteAction, { scope, state }: Frame): Promise<string> {
  const base =
    origin ?? scope.machine.actionsUrl ?? parseActionsUrl(contextText(scope.context, 'gitea_default_actions_url'));
  const url = `${base}/${repository}`;
  const name = `${url}@${ref}`;
  const cloned = state.clones.get(name);
  if (cloned) return cloned;

  scope.log.write(`Fetching the action ${name}`);
  const folder = await mkdtemp(join(scope.folders.root, 'action-'));
  const call = builtinCall(scope);
  const git = gitIn(folder, call, 'http:https:file');
  try {
    await git(['init', '--quiet']);
    await retryFetch(call, () => git(['fetch', '--quiet', '--no-tags', '--depth=1', '--', url, ref]));
    await git(['checkout', '--quiet', '--detach', 'FETCH_HEAD', '--']);
  } catch (error) {
    scope.signal.throwIfAborted();
    throw new ProcessFailed(
      `Could not fetch the action ${name}. It must be readable without a token, at a branch, a tag or a full commit id. ${errorMessage(error)}`,
      { cause: error },
    );
  }
  state.clones.set(name, folder);
  return folder;
}

/**
 * Checks out the repo and commit of the job's workflow file, which is what `$/` names. The copy is outside the
 * workspace, so that changes which steps make there do not affect it.
 */
export async function cloneWorkflowRepo({ scope, state }: Frame): Promise<ActionRepo> {
  const { context, folders } = scope;
  const jobRepository = contextText(context, 'repository');
  const repository = contextText(context, 'job_workflow_repository') || jobRepository;
  const ref = contextText(context, 'job_workflow_sha') || contextText(context, 'sha');
  if (repository !== jobRepository) {
    throw new InvalidInput(
      `In this called workflow, $/ means ${repository}, but a job reads only ${jobRepository}. Name the action by its URL instead.`,
    );
  }
  let folder = state.clones.get('$/');
  if (!folder) {
    folder = await mkdtemp(join(folders.root, 'action-'));
    const call = builtinCall(scope, { ref, 'persist-credentials': 'false' });
    await checkOutPlan({ ...planCheckout(call), folder }, folders.root, call);
    state.clones.set('$/', folder);
  }
  return { folder, repository, ref };
}
