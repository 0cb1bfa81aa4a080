/**
 * Stock runners take Belfry for the git host and for GitHub's artifact service. So their payloads are rewritten, one
 * step for one step, since reports name steps by position.
 */
import { posix } from 'node:path';
import { unicodeEscape } from '../../base/text.ts';
import type { GitGrant } from '../../formats/protocol/checkout.ts';
import type { JsonObject } from '../../formats/workflow/json.ts';
import type { Context } from '../../platform/context.ts';
import { downloadRules, uploadRules } from '../artifacts/action-versions.ts';
import type { Job } from '../runs/job.ts';
import { grantClone, loadSource, type CheckoutCaller, type Source } from './grant.ts';
import { withFullContext } from './stock-context.ts';
import { STAND_INS } from './stock-scripts.ts';

interface Step {
  uses?: string;
  with?: Record<string, unknown>;
  env?: Record<string, unknown> | string;
  [key: string]: unknown;
}
type Inputs = Record<string, unknown>;
type Action = keyof typeof STAND_INS;

const TOKEN_SECRET = 'BELFRY_CHECKOUT_TOKEN';
const ACTION = /^(?:https?:\/\/[^/]+\/)?actions\/(checkout|upload-artifact|download-artifact)@/i;
const JOB_TOKEN = /^\$\{\{\s*((github|gitea|forgejo)\.token|secrets\.(github|gitea|forgejo)_token)\s*\}\}$/i;
const OWN_REPO = /^\$\{\{\s*(github|gitea|forgejo)\.repository\s*\}\}$/i;

/** The payload for a stock runner, and the secrets that it then needs. Being secrets, the runner masks them. */
export async function forStockRunner(
  context: Context,
  job: Job,
  payload: string,
  caller: CheckoutCaller,
  github: JsonObject,
): Promise<{ payload: string; secrets: Record<string, string> }> {
  const secrets: Record<string, string> = {};
  const { parse } = await import('yaml');
  const workflow = withFullContext(parse(payload) as JsonObject, github);
  const steps = Object.values(workflow.jobs as Record<string, { steps?: Step[] }>)[0]?.steps ?? [];
  let source: Source | undefined;
  let grant: GitGrant | undefined;

  const checkout = async (step: Step, inputs: Inputs): Promise<Step> => {
    if (inputs['github-server-url']) return step;
    source ??= await loadSource(context, job);
    // Here the runner is right: plain git is served by Belfry, to the job's token.
    if (!source.host.api) return step;
    const { repository = '', token = '' } = inputs as Record<string, string>;
    const isOwn =
      !repository || OWN_REPO.test(repository) || String(repository).toLowerCase() === job.repo.toLowerCase();
    const place = placeOf(source, isOwn && !inputs.ref);
    const hasOwnKey = Boolean(inputs['ssh-key']) || (token !== '' && !JOB_TOKEN.test(token));
    if (place && hasOwnKey) return { ...step, with: { ...inputs, ...place, ...(!isOwn && { repository }) } };

    grant ??= place && isOwn ? await grantClone(context, source, caller) : undefined;
    // The original action always logs in as x-access-token.
    if (!isOwn || !grant || grant.user) return standIn('checkout', step, inputs, caller);
    secrets[TOKEN_SECRET] = grant.token;
    return { ...step, with: { ...inputs, ...place, token: `\${{ secrets.${TOKEN_SECRET} }}` } };
  };

  /** Where the latest checkout step has put the whole of the run's commit, if one has. */
  let checkedOutAt: string | undefined;
  const ownAction = async (step: Step, path: string): Promise<Step> => {
    if (github.job_workflow_repository !== job.repo || github.job_workflow_sha !== github.sha) {
      return failing(step, 'On this runner, $/ works only in a workflow from the repo and commit of the run.');
    }
    source ??= await loadSource(context, job);
    // The runner clones such an action from Belfry, which serves plain git alone.
    if (!source.host.api) return step;
    if (checkedOutAt !== undefined) return { name: step.uses, ...step, uses: `./${posix.join(checkedOutAt, path)}` };
    return failing(step, 'On this runner, $/ needs an earlier step that checks out the whole commit of the run.');
  };

  for (const [index, step] of steps.entries()) {
    const uses = step.uses?.trim() ?? '';
    if (uses.startsWith('$/')) steps[index] = await ownAction(step, uses.slice(2));
    const action = ACTION.exec(uses)?.[1]?.toLowerCase() as Action | undefined;
    if (!action) continue;
    const inputs = Object.fromEntries(
      Object.entries(step.with ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
    );
    if (action === 'checkout') {
      const { path = '', repository, ref, 'sparse-checkout': sparse } = inputs as Record<string, string | undefined>;
      const folder = posix.normalize(String(path));
      if (!repository && !ref && !sparse && !folder.includes('${{')) checkedOutAt = folder;
      else if (folder === checkedOutAt) checkedOutAt = undefined;
    }
    steps[index] = action === 'checkout' ? await checkout(step, inputs) : standIn(action, step, inputs, caller);
  }
  // JSON is YAML, but for the characters that YAML 1.1 refuses or folds.
  const json = JSON.stringify(workflow, undefined, 1);
  return { payload: json.replace(/[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g, unicodeEscape), secrets };
}

/** The inputs that lead the original action to the repo. Undefined unless it is at `origin/owner/name`. */
function placeOf({ job, repo, run }: Source, wantsOwnCommit: boolean): Inputs | undefined {
  const url = URL.parse(repo.cloneUrl ?? '');
  const repository = /^\/([^/]+\/[^/]+?)(?:\.git)?$/.exec(url?.pathname ?? '')?.[1];
  if (!url || !repository) return undefined;
  // Under another name than `github.repository`, the action would take the default branch's head.
  const renamed = repository.toLowerCase() !== job.repo.toLowerCase();
  return { 'github-server-url': url.origin, repository, ...(renamed && wantsOwnCommit && { ref: run.commit }) };
}

/** Inputs travel as variables, so that whatever their expressions yield stays text. */
function standIn(action: Action, step: Step, inputs: Inputs, { serverUrl }: CheckoutCaller): Step {
  const variables = Object.entries(inputs).map(([name, value]): [string, unknown] => [
    `BELFRY_INPUT_${name.toUpperCase().replace(/\W/g, '_')}`,
    value,
  ]);
  const ref = step.uses?.trim().replace(ACTION, '') ?? '';
  const rules = { checkout: {}, 'upload-artifact': uploadRules(ref), 'download-artifact': downloadRules(ref) }[action];
  return {
    ...asScript(step, STAND_INS[action]),
    env: {
      ...(typeof step.env === 'object' && step.env),
      ...Object.fromEntries(variables),
      BELFRY_VERSION_RULES: JSON.stringify(rules),
      BELFRY_SERVER: serverUrl,
      BELFRY_JOB_TOKEN: '${{ github.token }}',
    },
  };
}

function failing(step: Step, reason: string): Step {
  return asScript(step, `console.log(${JSON.stringify(`::error::${reason}`)}); process.exitCode = 1;`);
}

function asScript(step: Step, run: string): Step {
  return {
    name: step.uses,
    ...step,
    uses: undefined,
    with: undefined,
    run,
    shell: 'node {0}',
    'working-directory': '.',
  };
}
