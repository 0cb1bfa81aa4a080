import type { Reference } from './adapter/expression-syntax.ts';
import type { Budget, Spent } from './budget.ts';
import { inlining, rewriteTemplate } from './inline.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';
import { UNSAFE_IN_YAML, type Resolved } from './payload.ts';
import { expressionsUnder } from './references.ts';

/** How many times more it costs to write a value as YAML and search it for expressions than to walk through it. */
const WRITING_FACTOR = 4;
const EXPRESSION_STEPS = 20;
const REFERENCE_STEPS = 40;
/** The charge for escaping one character of `UNSAFE_IN_YAML`. */
const ESCAPE_STEPS = 16;

/**
 * Returns a function that charges for the payload of one leg of a job. Payloads are built later and one at a time, but
 * each repeats the whole job, so whether the run can afford them all is decided when the job is planned.
 */
export function payloadMeter(workflow: Workflow, job: JobDefinition, budget: Budget): (resolved: Resolved) => void {
  const conditions = (job.steps ?? []).flatMap((step) =>
    typeof step.if === 'string' && !step.if.includes('${{') ? [`\${{ ${step.if} }}`] : [],
  );
  const template = [workflow.env, workflow.defaults, { ...job, strategy: null }, conditions] as Json;
  const repeated = writingCost([template, workflow.on ?? null], budget);
  // Expressions are searched for references: here, for the names of secrets, and again for each payload.
  const searching = expressionsUnder(template).reduce((sum, { length }) => sum + EXPRESSION_STEPS + length, 0);
  budget.spend(3 * searching);
  const references: [Reference, string][] = [];
  rewriteTemplate(template, (reference, source) => {
    budget.spend(REFERENCE_STEPS);
    references.push([reference, source]);
    return undefined;
  });

  return ({ matrix, strategy, inputs }) => {
    const own = writingCost(matrix, budget);
    budget.spend(repeated.steps + own.steps + searching + references.length * REFERENCE_STEPS);
    // The values of the matrix are stored twice: for the runner, and for display.
    budget.allocate(repeated.characters + 2 * own.characters);
    const isInlined = 'include' in matrix || 'exclude' in matrix || JSON.stringify(matrix).includes('${{');
    const inline = inlining({ inputs, strategy, ...(isInlined && { matrix }) }, budget);
    for (const [reference, source] of references) inline(reference, source);
  };
}

/** Estimates the cost of writing a value into one payload. Only the work of estimating is charged here. */
function writingCost(value: Json, budget: Budget): Spent {
  const walk = budget.child();
  walk.measure(value);
  const json = JSON.stringify(value);
  const escapes = json.length - json.replace(UNSAFE_IN_YAML, '').length;
  return {
    steps: walk.spent.steps * WRITING_FACTOR + escapes * ESCAPE_STEPS,
    characters: json.length + escapes * 5,
  };
}
