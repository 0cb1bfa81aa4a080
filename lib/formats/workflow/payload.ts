/** Builds the payload that a runner receives: a workflow, as YAML, that contains just the job to run. */
import { stringify } from 'yaml';
import { unicodeEscape } from '../../base/text.ts';
import { inlining, rewriteSource, rewriteTemplate } from './inline.ts';
import type { JsonObject } from './json.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';
import { secretNamesIn } from './secrets.ts';

/** The values that the server has already evaluated for one leg of a job. */
export interface Resolved {
  name: string;
  runsOn: string[];
  timeoutMinutes: number;
  matrix: JsonObject;
  strategy: JsonObject;
  inputs: JsonObject;
}

/**
 * The server acts on these keys, so they are not passed on as written. A runner would evaluate some of them again,
 * without the contexts that they need.
 */
const SERVER_KEYS = [
  'id',
  'needs',
  'if',
  'name',
  'runs-on',
  'timeout-minutes',
  'continue-on-error',
  'strategy',
  'concurrency',
];

/** JSON leaves these characters unescaped, and YAML 1.1 either refuses them or folds them as line breaks. */
export const UNSAFE_IN_YAML = /[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g;

/** Returns a workflow with just this job, for `Task.workflow_payload`. */
export function buildJobPayload(workflow: Workflow, job: JobDefinition, resolved: Resolved): string {
  const { matrix, strategy, inputs } = resolved;
  // Stock runners evaluate and expand the matrix that they get. Values which that would change are inlined
  // instead.
  const axes = Object.entries(matrix).filter(
    (pair) => !['include', 'exclude'].includes(pair[0]) && !JSON.stringify(pair).includes('${{'),
  );
  // Those runners also have `inputs` only on `workflow_dispatch`, and their `strategy` would describe a matrix of one
  // job.
  const rewrite = inlining({ inputs, strategy, ...(axes.length < Object.keys(matrix).length && { matrix }) });
  const steps = job.steps?.map((step) =>
    isBareCondition(step.if) ? { ...step, if: rewriteSource(step.if, rewrite) } : step,
  );
  const { shared, own } = partsForRunner(workflow, { ...job, steps });

  return toYaml({
    name: escapeExpressions(workflow.name),
    on: workflow.on,
    ...(rewriteTemplate(shared, rewrite) as JsonObject),
    jobs: {
      [job.id]: {
        name: escapeExpressions(resolved.name),
        'runs-on': resolved.runsOn.map(escapeExpressions),
        ...(job['timeout-minutes'] !== undefined && { 'timeout-minutes': resolved.timeoutMinutes }),
        ...(axes.length > 0 && {
          strategy: { matrix: Object.fromEntries(axes.map(([key, value]) => [key, [value]])) },
        }),
        ...(rewriteTemplate(own, rewrite) as JsonObject),
      },
    },
  });
}

/** The secrets that a job's payload can read. */
export function secretNamesInJob(workflow: Workflow, job: JobDefinition): string[] | 'all' {
  const conditions = (job.steps ?? []).flatMap((step) => (isBareCondition(step.if) ? [`\${{ ${step.if} }}`] : []));
  const { shared, own } = partsForRunner(workflow, job);
  return secretNamesIn([shared, own, conditions]);
}

/** Returns what the runner gets of the workflow (`shared`) and of the job (`own`). */
function partsForRunner({ env, defaults }: Workflow, job: JobDefinition): { shared: JsonObject; own: JsonObject } {
  const kept = (object: object): JsonObject =>
    Object.fromEntries(
      Object.entries(object as Record<string, Json | undefined>).filter(
        (pair): pair is [string, Json] => pair[1] !== undefined && !SERVER_KEYS.includes(pair[0]),
      ),
    );
  return { shared: kept({ env, defaults }), own: kept(job) };
}

/** Whether a condition is written without `${{ }}`. */
function isBareCondition(condition: unknown): condition is string {
  return typeof condition === 'string' && !condition.includes('${{');
}

/** Keeps a runner from evaluating text in a name or a label, either of which may come from another job's output. */
export function escapeExpressions(name: string): string {
  return name.replaceAll('${{', '$ {{');
}

export function toYaml(value: object): string {
  // Every string is quoted, keys too: a YAML 1.1 reader would take a bare `on`, `no` or `1:30` for something else.
  const yaml = stringify(value, {
    defaultStringType: 'QUOTE_DOUBLE',
    doubleQuotedAsJSON: true,
    lineWidth: 0,
    aliasDuplicateObjects: false,
  });
  return yaml.replace(UNSAFE_IN_YAML, unicodeEscape);
}
