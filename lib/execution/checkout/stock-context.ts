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
const MISSING_FIELDS = [...MISSING_VARIABLES, 'belfry_run_url', 'graphql_url', 'repositoryurl', 'secret_source'];
/** Belfry's own variables, each with its place in the `github` context. */
const OWN_VARIABLES = {
  BELFRY_RUN_URL: 'belfry_run_url',
  BELFRY_SCHEDULE: 'event.schedule_name',
  BELFRY_SCHEDULED_FOR: 'event.scheduled_for',
};

/**
 * A copy of a task's workflow in which expressions and steps see all that they would on Belfry's runner. `wrongFields`
 * are those that the runner has, but with another value.
 */
export function withFullContext(workflow: JsonObject, github: JsonObject, wrongFields: string[]): JsonObject {
  const inline = inlining({ github, gitea: github });
  const fields = new Set([...MISSING_FIELDS, ...wrongFields]);
  const rewrite: typeof inline = (reference, source) =>
    fields.has(reference.path[0]?.toLowerCase() ?? '') ? inline(reference, source) : undefined;
  // A runner evaluates `env`, and a value such as a branch name could contain an expression. Inlining escapes that.
  const valueOf = (path: string): string => rewriteText(`\${{ github.${path} }}`, inline);
  const ownVariables = Object.entries(OWN_VARIABLES)
    .map(([name, path]) => [name, valueOf(path)] as const)
    .filter(([, value]) => value !== '${{ null }}');
  const variables = (keys: string[]): JsonObject =>
    Object.fromEntries(keys.map((key) => [`GITHUB_${key.toUpperCase()}`, valueOf(key)]));

  const completeStep = (step: Json): Json => {
    if (!isObject(step)) return step;
    const own = { ...step };
    if (typeof own.if === 'string' && !own.if.includes('${{')) own.if = rewriteSource(own.if, rewrite);
    // The runner blanks this variable. A script's own `env` overrides that; for an action, see stock-addresses.ts.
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
  complete.env = withVariables(rewriteTemplate(workflow.env ?? {}, rewrite), {
    ...variables(MISSING_VARIABLES),
    ...Object.fromEntries(ownVariables),
  });
  return complete;
}

/** An `env` that is one expression cannot take more variables. */
function withVariables(env: Json | undefined, variables: JsonObject): Json {
  return typeof env === 'string' ? env : { ...variables, ...(isObject(env) && env) };
}
