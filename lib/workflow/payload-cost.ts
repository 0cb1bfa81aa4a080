import type { Reference } from './adapter/expression-syntax.ts';
import type { Budget } from './budget.ts';
import { inlining, rewriteTemplate } from './inline.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';
import type { Resolved } from './payload.ts';

/** Writing a value as YAML, and searching it for expressions, against merely walking through it. */
const WRITING_FACTOR = 4;
const REFERENCE_STEPS = 40;

/**
 * Gives a function that charges for the payload of one job of a matrix. Payloads are made later and one at a time,
 * but each repeats the whole job, so whether the run can afford them all is settled when it is planned.
 */
export function payloadMeter(workflow: Workflow, job: JobDefinition, budget: Budget): (resolved: Resolved) => void {
  const conditions = (job.steps ?? []).flatMap((step) =>
    typeof step.if === 'string' && !step.if.includes('${{') ? [`\${{ ${step.if} }}`] : [],
  );
  const template = [workflow.env, workflow.defaults, { ...job, strategy: null }, conditions] as Json;
  const once = budget.child();
  const length = once.measure([template, workflow.on ?? null]);
  const references: [Reference, string][] = [];
  let steps = once.spent.steps * WRITING_FACTOR;
  rewriteTemplate(template, (reference, source) => {
    budget.spend(REFERENCE_STEPS);
    steps += REFERENCE_STEPS;
    references.push([reference, source]);
    return undefined;
  });

  return ({ matrix, strategy, inputs }) => {
    budget.spend(steps);
    const own = budget.child();
    // The values are stored twice: for the runner, and for display.
    budget.allocate(length + 2 * own.measure(matrix));
    budget.spend(own.spent.steps * WRITING_FACTOR);
    const isInlined = 'include' in matrix || 'exclude' in matrix || JSON.stringify(matrix).includes('${{');
    const inline = inlining({ inputs, strategy, ...(isInlined && { matrix }) }, budget);
    for (const [reference, source] of references) inline(reference, source);
  };
}
