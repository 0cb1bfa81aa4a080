/**
 * A runner evaluates parts of a job that the server has already decided. The payload is adjusted for that when the job
 * is handed out, not when it is planned, so that it also holds for jobs that an earlier version has queued.
 */
import { TooLarge } from '../../base/errors.ts';
import { rewriteTemplate } from '../../formats/workflow/inline.ts';
import { isObject, type JsonObject } from '../../formats/workflow/json.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { SharedSpec } from '../runs/job.ts';

interface PayloadJob {
  if?: string;
  env?: Json;
  steps?: JsonObject[];
}

interface Payload {
  name: string;
  env?: Json;
  jobs: Record<string, PayloadJob>;
}

/** `${{` as it stands in an input or a matrix value that the server has inlined. */
const INLINED_OPENER = String.raw`\u0024\u007b\u007b`;

const MAX_REPEATED_ENV_LENGTH = 1024 * 1024;

/** The payload to send for a job that the server has decided to run. */
export async function payloadForTask(
  stored: string,
  shared: SharedSpec,
  { isStockRunner }: { isStockRunner: boolean },
): Promise<string> {
  const hasUnsuccessfulNeed = Object.values(shared.needs).some(({ result }) => result !== 'success');
  if (!hasUnsuccessfulNeed && !isStockRunner) return stored;

  // Loaded here, so that an idle runner's poll does not wait for a YAML parser after a cold start.
  const [{ parse }, { escapeExpressions, toYaml }] = await Promise.all([
    import('yaml'),
    import('../../formats/workflow/payload.ts'),
  ]);
  const payload = parse(stored, { uniqueKeys: false }) as Payload;
  for (const job of Object.values(payload.jobs)) {
    // Without an `if`, a runner assumes `success()` and skips the job. It cannot be given the job's own condition,
    // since it knows neither indirect needs nor that the run was cancelled. To a runner, `cancelled()` is about
    // this job alone, so it is false at the start. Unlike `always()`, it does not ask that the job outlast a cancel.
    if (hasUnsuccessfulNeed) job.if = '${{ !cancelled() }}';
    if (isStockRunner) evaluateEnvOnce(payload, job, shared);
  }
  // Stock runners take `github.workflow` from here, and in a called workflow it is the caller's name.
  const { workflow } = shared.github;
  if (isStockRunner && typeof workflow === 'string') payload.name = escapeExpressions(workflow);
  return toYaml(payload);
}

/**
 * Gitea's runner evaluates the `env` of the workflow and the job when the job starts, and evaluates the results again
 * for each step. A pull request titled `${{ secrets.KEY }}` would so become that secret. A step's own `env` is
 * evaluated only once and takes precedence, so each variable whose value may hold an expression is repeated there.
 */
function evaluateEnvOnce(payload: Payload, job: PayloadJob, { github, needs, vars }: SharedSpec): void {
  const mayYieldExpression = expressionDetector({ github, gitea: github, needs, vars });
  const variables = [payload.env, job.env].flatMap((env) => (isObject(env) ? Object.entries(env) : []));
  const exposed = [...new Map(variables)].filter(([, template]) => mayYieldExpression(template));
  if (exposed.length === 0) return;
  const { steps = [] } = job;
  if (JSON.stringify(exposed).length * steps.length > MAX_REPEATED_ENV_LENGTH) {
    throw new TooLarge(
      'its env holds "${{" in values that take more than 1 MiB when repeated for each step; set them on the steps that read them',
    );
  }
  for (const step of steps) {
    if (typeof step.env === 'string') continue;
    step.env = { ...Object.fromEntries(exposed), ...(isObject(step.env) && step.env) };
  }
}

/** Tells, without evaluating it, whether a template reads a value that holds `${{`. */
function expressionDetector(contexts: JsonObject): (template: Json) => boolean {
  // Thousands of references may lead to one large value.
  const holdsOpener = new Map<Json, boolean>();
  return (template) => {
    if (typeof template !== 'string') return false;
    let found = template.includes(INLINED_OPENER);
    rewriteTemplate(template, ({ context, path }) => {
      const value = [context, ...path].reduce<Json>(memberIgnoringCase, contexts);
      if (!holdsOpener.has(value)) holdsOpener.set(value, JSON.stringify(value).includes('${{'));
      if (holdsOpener.get(value)) found = true;
      return undefined;
    });
    return found;
  };
}

function memberIgnoringCase(value: Json, key: string): Json {
  if (!isObject(value)) return value;
  return Object.entries(value).find(([name]) => name.toLowerCase() === key.toLowerCase())?.[1] ?? null;
}
