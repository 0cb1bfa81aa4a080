/**
 * A stock runner (Gitea's or Forgejo's) assumes that Belfry is also the git host and GitHub's artifact service. So the
 * checkout and artifact steps of its payload are rewritten: pointed at the real host, or replaced by a script. Each
 * step becomes exactly one step, since reports name steps by position.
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
import { REPLACEMENT_SCRIPTS } from './stock-scripts.ts';

interface Step {
  uses?: string;
  with?: Record<string, unknown>;
  env?: Record<string, unknown> | string;
  [key: string]: unknown;
}
type Inputs = Record<string, unknown>;
type Action = keyof typeof REPLACEMENT_SCRIPTS;

const TOKEN_SECRET = 'BELFRY_CHECKOUT_TOKEN';
const ACTION = /^(?:https?:\/\/[^/]+\/)?actions\/(checkout|upload-artifact|download-artifact)@/i;
const JOB_TOKEN = /^\$\{\{\s*((github|gitea|forgejo)\.token|secrets\.(github|gitea|forgejo)_token)\s*\}\}$/i;
const OWN_REPO = /^\$\{\{\s*(github|gitea|forgejo)\.repository\s*\}\}$/i;

/**
 * Returns the payload for a stock runner, and the extra secrets that it refers to. The runner masks those in the log.
 */
export async function forStockRunner(
  context: Context,
  job: Job,
  payload: string,
  caller: CheckoutCaller,
  github: JsonObject,
): Promise<{ payload: string; secrets: Record<string, string> }> {
  const { parse } = await import('yaml');
  const workflow = withFullContext(parse(payload) as JsonObject, github);
  const steps = Object.values(workflow.jobs as Record<string, { steps?: Step[] }>)[0]?.steps ?? [];
  const rewriter = new StepRewriter(context, job, caller, github);
  for (const [index, step] of steps.entries()) steps[index] = await rewriter.rewrite(step);
  // JSON is valid YAML, except for some characters that YAML 1.1 refuses or folds, which are escaped.
  const json = JSON.stringify(workflow, undefined, 1);
  return {
    payload: json.replace(/[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g, unicodeEscape),
    secrets: rewriter.secrets,
  };
}

/** Rewrites the steps of one job, which must be given in order. */
class StepRewriter {
  /** The secrets that the rewritten steps refer to. */
  readonly secrets: Record<string, string> = {};
  readonly #context: Context;
  readonly #job: Job;
  readonly #caller: CheckoutCaller;
  readonly #github: JsonObject;
  /** These two are loaded by the first step that needs them. */
  #source: Source | undefined;
  #grant: GitGrant | undefined;
  /** The folder in which the latest checkout step has put the whole of the run's commit, if one has. */
  #checkedOutAt: string | undefined;

  constructor(context: Context, job: Job, caller: CheckoutCaller, github: JsonObject) {
    this.#context = context;
    this.#job = job;
    this.#caller = caller;
    this.#github = github;
  }

  async rewrite(step: Step): Promise<Step> {
    const uses = step.uses?.trim() ?? '';
    if (uses.startsWith('$/')) return this.#rewriteOwnAction(step, uses.slice(2));
    const action = ACTION.exec(uses)?.[1]?.toLowerCase() as Action | undefined;
    if (!action) return step;
    const inputs = Object.fromEntries(
      Object.entries(step.with ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
    );
    if (action !== 'checkout') return replaceWithScript(action, step, inputs, this.#caller);
    this.#trackCheckout(inputs);
    return this.#rewriteCheckout(step, inputs);
  }

  #trackCheckout(inputs: Inputs): void {
    const { path = '', repository, ref, 'sparse-checkout': sparse } = inputs as Record<string, string | undefined>;
    const folder = posix.normalize(String(path));
    if (!repository && !ref && !sparse && !folder.includes('${{')) this.#checkedOutAt = folder;
    else if (folder === this.#checkedOutAt) this.#checkedOutAt = undefined;
  }

  async #rewriteCheckout(step: Step, inputs: Inputs): Promise<Step> {
    if (inputs['github-server-url']) return step;
    const source = await this.#loadSource();
    // Belfry itself serves a plain git repo, and accepts the job's token for it, so the step works as it is.
    if (!source.host.api) return step;
    const { repository = '', token = '' } = inputs as Record<string, string>;
    const isOwnRepo =
      !repository || OWN_REPO.test(repository) || String(repository).toLowerCase() === this.#job.repo.toLowerCase();
    const location = locationInputs(source, { wantsRunCommit: isOwnRepo && !inputs.ref });
    const hasOwnCredential = Boolean(inputs['ssh-key']) || (token !== '' && !JOB_TOKEN.test(token));
    if (location && hasOwnCredential) {
      return { ...step, with: { ...inputs, ...location, ...(!isOwnRepo && { repository }) } };
    }

    if (location && isOwnRepo) this.#grant ??= await grantClone(this.#context, source, this.#caller);
    // The original action always logs in as x-access-token, so it cannot use a grant that names another user.
    if (!isOwnRepo || !this.#grant || this.#grant.user)
      return replaceWithScript('checkout', step, inputs, this.#caller);
    this.secrets[TOKEN_SECRET] = this.#grant.token;
    return { ...step, with: { ...inputs, ...location, token: `\${{ secrets.${TOKEN_SECRET} }}` } };
  }

  /** `uses: $/path` names an action in the repo and commit of the workflow's own file. */
  async #rewriteOwnAction(step: Step, path: string): Promise<Step> {
    const github = this.#github;
    if (github.job_workflow_repository !== this.#job.repo || github.job_workflow_sha !== github.sha) {
      return failingStep(step, 'On this runner, $/ works only in a workflow from the repo and commit of the run.');
    }
    const source = await this.#loadSource();
    // The runner clones such an action from Belfry, which works only for a plain git repo.
    if (!source.host.api) return step;
    if (this.#checkedOutAt === undefined) {
      return failingStep(step, 'On this runner, $/ needs an earlier step that checks out the whole commit of the run.');
    }
    return { name: step.uses, ...step, uses: `./${posix.join(this.#checkedOutAt, path)}` };
  }

  async #loadSource(): Promise<Source> {
    this.#source ??= await loadSource(this.#context, this.#job);
    return this.#source;
  }
}

/** Returns the inputs that point actions/checkout at the repo, or undefined unless its URL is `origin/owner/name`. */
function locationInputs(
  { job, repo, run }: Source,
  { wantsRunCommit }: { wantsRunCommit: boolean },
): Inputs | undefined {
  const url = URL.parse(repo.cloneUrl ?? '');
  const repository = /^\/([^/]+\/[^/]+?)(?:\.git)?$/.exec(url?.pathname ?? '')?.[1];
  if (!url || !repository) return undefined;
  // Under another name than `github.repository`, the action would take the default branch's head.
  const renamed = repository.toLowerCase() !== job.repo.toLowerCase();
  return { 'github-server-url': url.origin, repository, ...(renamed && wantsRunCommit && { ref: run.commit }) };
}

/**
 * Inputs are passed as environment variables, so that the value of an expression can never become part of the script.
 */
function replaceWithScript(action: Action, step: Step, inputs: Inputs, { serverUrl }: CheckoutCaller): Step {
  const variables = Object.entries(inputs).map(([name, value]): [string, unknown] => [
    `BELFRY_INPUT_${name.toUpperCase().replace(/\W/g, '_')}`,
    value,
  ]);
  const ref = step.uses?.trim().replace(ACTION, '') ?? '';
  const rules = { checkout: {}, 'upload-artifact': uploadRules(ref), 'download-artifact': downloadRules(ref) }[action];
  return {
    ...asScript(step, REPLACEMENT_SCRIPTS[action]),
    env: {
      ...(typeof step.env === 'object' && step.env),
      ...Object.fromEntries(variables),
      BELFRY_VERSION_RULES: JSON.stringify(rules),
      BELFRY_SERVER: serverUrl,
      BELFRY_JOB_TOKEN: '${{ github.token }}',
    },
  };
}

function failingStep(step: Step, reason: string): Step {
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
