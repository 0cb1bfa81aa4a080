/**
 * A stock runner (Gitea's or Forgejo's) builds its own `github` context, and takes only some fields from the task. The
 * values of the other fields are written into the workflow that it is sent.
 */
import { inlining, rewriteSource, rewriteTemplate, rewriteText } from '../../formats/workflow/inline.ts';
import { isObject, type JsonObject } from '../../formats/workflow/json.ts';
import type { Json } from '../../formats/workflow/model.ts';

/** On a stock runner these are missing both from the `github` context and from the `GITHUB_*` variables. */
const MISSING_VARIABLES = [
  'actor_id',
  'ref_protected',
  'repository_id',
  'repository_owner_id',
  'triggering_actor',
  'workflow_ref',
  'workflow_sha',
];
const MISSING_FIELDS = new Set([...MISSING_VARIABLES, 'graphql_url', 'repositoryurl', 'secret_source']);

/** A copy of a task's workflow in which expressions and steps see all that they would on Belfry's runner. */
export function withFullContext(workflow: JsonObject, github: JsonObject): JsonObject {
  const inline = inlining({ github });
  const rewrite: typeof inline = (reference, source) =>
    MISSING_FIELDS.has(reference.path[0]?.toLowerCase() ?? '') ? inline(reference, source) : undefined;
  // A runner evaluates `env`, and a value such as a branch name could contain an expression. Inlining escapes that.
  const variables = (keys: string[]): JsonObject =>
    Object.fromEntries(
      keys.map((key) => [`GITHUB_${key.toUpperCase()}`, rewriteText(`\${{ github.${key} }}`, inline)]),
    );

  const completeStep = (step: Json): Json => {
    if (!isObject(step)) return step;
    const own = { ...step };
    if (typeof own.if === 'string' && !own.if.includes('${{')) own.if = rewriteSource(own.if, rewrite);
    // The runner blanks this variable. A script's own `env` overrides that; nothing does for an action.
    if (typeof own.run === 'string' && own.run.includes('GITHUB_GRAPHQL_URL'))
      own.env = withVariables(own.env, variables(['graphql_url']));
    return own;
  };
  const completeJob = (job: Json): Json => {
    if (!isObject(job)) return job;
    const steps = Array.isArray(job.steps) ? job.steps.map(completeStep) : [];
    return rewriteTemplate({ ...job, steps }, rewrite);
  };

  const complete = { ...workflow };
  const jobs = Object.entries(isObject(workflow.jobs) ? workflow.jobs : {});
  complete.jobs = Object.fromEntries(jobs.map(([id, job]) => [id, completeJob(job)]));
  complete.env = withVariables(rewriteTemplate(workflow.env ?? {}, rewrite), variables(MISSING_VARIABLES));
  return complete;
}

/** An `env` that is one expression cannot take more variables. */
function withVariables(env: Json | undefined, variables: JsonObject): Json {
  return typeof env === 'string' ? env : { ...variables, ...(isObject(env) && env) };
}
