import { stringify } from 'yaml';
import { unicodeEscape } from '../../base/text.ts';
import { inlining, rewriteSource, rewriteTemplate } from './inline.ts';
import type { JsonObject } from './json.ts';
import type { JobDefinition, Json, Workflow } from './model.ts';
import { secretNamesIn } from './secrets.ts';

/** What the server has settled about one job of a matrix. */
export interface Resolved {
  name: string;
  runsOn: string[];
  timeoutMinutes: number;
  matrix: JsonObject;
  strategy: JsonObject;
  inputs: JsonObject;
}

/** The server acts on these. A runner would evaluate some of them again, and knows less. */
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

/** A workflow with just this job, for `Task.workflow_payload`. */
export function buildJobPayload(workflow: Workflow, job: JobDefinition, resolved: Resolved): string {
  const { matrix, strategy, inputs } = resolved;
  // Stock runners evaluate and expand the matrix that they get. What would not survive that is inlined instead.
  const axes = Object.entries(matrix).filter(
    (pair) => !['include', 'exclude'].includes(pair[0]) && !JSON.stringify(pair).includes('${{'),
  );
  // They also know inputs only on `workflow_dispatch`, and would take this job for the whole matrix.
  const rewrite = inlining({ inputs, strategy, ...(axes.length < Object.keys(matrix).length && { matrix }) });
  const steps = job.steps?.map((step) => (isBare(step.if) ? { ...step, if: rewriteSource(step.if, rewrite) } : step));
  const { shared, own } = runnerParts(workflow, { ...job, steps });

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
  const conditions = (job.steps ?? []).flatMap((step) => (isBare(step.if) ? [`\${{ ${step.if} }}`] : []));
  const { shared, own } = runnerParts(workflow, job);
  return secretNamesIn([shared, own, conditions]);
}

function runnerParts({ env, defaults }: Workflow, job: JobDefinition): { shared: JsonObject; own: JsonObject } {
  const kept = (object: object): JsonObject =>
    Object.fromEntries(
      Object.entries(object as Record<string, Json | undefined>).filter(
        (pair): pair is [string, Json] => pair[1] !== undefined && !SERVER_KEYS.includes(pair[0]),
      ),
    );
  return { shared: kept({ env, defaults }), own: kept(job) };
}

function isBare(condition: unknown): condition is string {
  return typeof condition === 'string' && !condition.includes('${{');
}

/** A name or a label may come from an output, and runners evaluate both. */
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
  // JSON leaves these raw, and YAML 1.1 either refuses them or folds them as line breaks.
  return yaml.replace(/[\u007f-\u009f\u2028\u2029\ufeff\ufffe\uffff]/g, unicodeEscape);
}
