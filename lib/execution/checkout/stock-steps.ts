/**
 * A stock runner (Gitea's or Forgejo's) assumes that Belfry is also the git host and GitHub's artifact service. So the
 * checkout and artifact steps of its payload are rewritten to run Belfry's built-in actions, and the other steps are
 * told where the host is. Each step becomes exactly one step, since reports name steps by position.
 */
import { posix } from 'node:path';
import { unicodeEscape } from '../../base/text.ts';
import { eventFacts } from '../../formats/protocol/checkout.ts';
import { BUILTIN_ACTIONS } from '../../formats/protocol/builtins.ts';
import { JOB_TOKEN_FIELD, JOB_TOKEN_SECRET } from '../../formats/protocol/task-tokens.ts';
import type { JsonObject } from '../../formats/workflow/json.ts';
import type { Context } from '../../platform/context.ts';
import type { Job } from '../runs/job.ts';
import { loadSource, type CheckoutCaller, type Source } from './grant.ts';
import { ADDRESS_FIELDS, withHostAddresses } from './stock-addresses.ts';
import { publishBundle } from './stock-bundle.ts';
import { withFullContext } from './stock-context.ts';
import { builtinStep, failingStep, type Step } from './stock-loader.ts';

const REMOTE_ACTION = /^(?:https?:\/\/[^/]+\/)?([^@]+)@(.*)$/i;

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
  const hasHostToken = github.token !== caller.jobToken;
  const workflow = withFullContext(parse(payload) as JsonObject, github, hasHostToken ? ADDRESS_FIELDS : []);
  const steps = Object.values(workflow.jobs as Record<string, { steps?: Step[] }>)[0]?.steps ?? [];
  const rewriter = new StepRewriter(context, job, caller, github);
  for (const [index, step] of steps.entries()) {
    const rewritten = await rewriter.rewrite(step);
    steps[index] = hasHostToken ? withHostAddresses(rewritten, github) : rewritten;
  }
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
  /** Loaded by the first step that needs it. */
  #source: Source | undefined;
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
    const [, name = '', ref = ''] = REMOTE_ACTION.exec(uses) ?? [];
    const action = BUILTIN_ACTIONS.find((each) => each === name.toLowerCase());
    if (!action) return step;
    if (typeof step.with === 'string') return failingStep(step, 'On this runner, "with" must be a map.');
    const inputs = Object.fromEntries(
      Object.entries(step.with ?? {}).map(([input, value]) => [input.toLowerCase(), value]),
    );
    if (action === 'actions/checkout') this.#trackCheckout(inputs);

    const sha256 = await publishBundle(this.#context);
    if (!sha256) return failingStep(step, 'This Belfry lacks the bundle of its built-in actions. Build it again.');
    const { serverUrl, jobToken } = this.#caller;
    this.secrets[JOB_TOKEN_SECRET] = jobToken;
    return builtinStep(step, inputs, { action, ref, serverUrl, github: textWithoutTokens(this.#github) }, sha256);
  }

  #trackCheckout(inputs: Record<string, unknown>): void {
    const { path = '', repository, ref, 'sparse-checkout': sparse } = inputs as Record<string, string | undefined>;
    const folder = posix.normalize(String(path));
    if (!repository && !ref && !sparse && !folder.includes('${{')) this.#checkedOutAt = folder;
    else if (folder === this.#checkedOutAt) this.#checkedOutAt = undefined;
  }

  /** `uses: $/path` names an action in the repo and commit of the workflow's own file. */
  async #rewriteOwnAction(step: Step, path: string): Promise<Step> {
    const github = this.#github;
    const isRunsRepo = [this.#job.repo, github.repository].includes(github.job_workflow_repository);
    if (!isRunsRepo || github.job_workflow_sha !== github.sha) {
      return failingStep(step, 'On this runner, $/ works only in a workflow from the repo and commit of the run.');
    }
    this.#source ??= await loadSource(this.#context, this.#job);
    // The runner clones such an action from Belfry, which works only for a plain git repo.
    if (!this.#source.host.api) return step;
    if (this.#checkedOutAt === undefined) {
      return failingStep(step, 'On this runner, $/ needs an earlier step that checks out the whole commit of the run.');
    }
    return { name: step.uses, ...step, uses: `./${posix.join(this.#checkedOutAt, path)}` };
  }
}

function textWithoutTokens(github: JsonObject): Record<string, string> {
  const members = Object.entries({ ...github, ...eventFacts(github.event) });
  return Object.fromEntries(
    members.filter(
      (member): member is [string, string] =>
        typeof member[1] === 'string' && !['token', JOB_TOKEN_FIELD].includes(member[0]),
    ),
  );
}
