/** Reads the workflow YAML that a task carries, which the server has cut down to one job. */
import type { JsonObject, JsonValue } from '@bufbuild/protobuf';
import { parse } from 'yaml';
import { z } from 'zod';
import { errorMessage, InvalidInput } from '../../base/errors.ts';

export const NO_CONTAINERS =
  "this runner has no containers. Give the job to Gitea's act_runner, through a runs-on label that only it has.";

/** The `github` context. */
export type TaskContext = JsonObject;

/** Returns a member of the context or of its event, or '' if it is not a string. */
export function contextText(object: JsonValue | undefined, key: string): string {
  const value = object && typeof object === 'object' && !Array.isArray(object) ? object[key] : undefined;
  return typeof value === 'string' ? value : '';
}

/** Text that may hold expressions. */
export const Scalar = z
  .union([z.string(), z.number(), z.boolean(), z.null()], 'must be text, a number or a boolean')
  .transform((value) => String(value ?? ''));
const Scalars = z.record(z.string(), Scalar);
/** A mapping, or one expression that gives it. */
const Mapping = z
  .union([Scalars, z.string()], 'must map names to text, numbers or booleans')
  .nullish()
  .transform((mapping) => mapping ?? {});
const RunSettings = z.strictObject({ shell: Scalar.optional(), 'working-directory': Scalar.optional() });
const Defaults = z.strictObject({ run: RunSettings.nullish() }).nullish();
const Container = z
  .unknown()
  .refine((value) => !value || Object.keys(value).length === 0, NO_CONTAINERS)
  .optional();

/** Keys that the server has acted on already, or that have no bearing on how the steps run. */
function ignoredKeys<Key extends string>(...keys: Key[]): Record<Key, z.ZodOptional<z.ZodUnknown>> {
  return Object.fromEntries(keys.map((key) => [key, z.unknown().optional()])) as ReturnType<typeof ignoredKeys<Key>>;
}

export const Step = z
  .strictObject({
    ...RunSettings.shape,
    id: Scalar.optional(),
    name: Scalar.optional(),
    if: Scalar.optional(),
    run: Scalar.optional(),
    uses: z.string().trim().optional(),
    with: Mapping,
    env: Mapping,
    'continue-on-error': Scalar.optional(),
    'timeout-minutes': Scalar.optional(),
  })
  .refine((step) => (step.run === undefined) !== (step.uses === undefined), 'a step needs either run or uses');
const RunnerJob = z.strictObject({
  ...ignoredKeys('name', 'runs-on', 'needs', 'permissions', 'environment', 'concurrency', 'continue-on-error'),
  if: Scalar.optional(),
  container: Container,
  services: Container,
  strategy: z.object({ matrix: z.record(z.string(), z.array(z.json()).length(1)).nullish() }).nullish(),
  env: Mapping,
  defaults: Defaults,
  outputs: Scalars.nullish(),
  'timeout-minutes': z.coerce.number('must be a number').positive('must be above 0').optional(),
  steps: z.array(Step),
});
const Workflow = z.strictObject({
  ...ignoredKeys('name', 'run-name', 'on', 'permissions', 'concurrency'),
  env: Mapping,
  defaults: Defaults,
  jobs: z.record(z.string(), RunnerJob),
});

export type Mapping = z.infer<typeof Mapping>;
export type Step = z.infer<typeof Step>;

export interface RunnerJob {
  /** The job's `if`. */
  condition: string | undefined;
  /** The workflow's `env`, then the job's. */
  env: Mapping[];
  defaults: z.infer<typeof RunSettings>;
  matrix: JsonObject;
  outputs: Record<string, string>;
  timeoutMinutes: number | undefined;
  steps: Step[];
}

/** Returns the task's job, with its expressions not yet evaluated. Throws if it needs what this runner lacks. */
export function readJob(payload: Uint8Array | undefined): RunnerJob {
  const workflow = parseOrThrow(Workflow, readYaml(payload), 'This runner cannot run the job:');
  const [job, ...others] = Object.values(workflow.jobs);
  if (!job || others.length > 0) throw new InvalidInput('A task must hold exactly one job.');
  const axes = Object.entries(job.strategy?.matrix ?? {});
  return {
    condition: job.if,
    env: [workflow.env, job.env],
    defaults: { ...workflow.defaults?.run, ...job.defaults?.run },
    matrix: Object.fromEntries(axes.map(([key, [value]]) => [key, value ?? null])),
    outputs: job.outputs ?? {},
    timeoutMinutes: job['timeout-minutes'],
    steps: job.steps,
  };
}

/** Validates `value`. The error lists every problem and its path under `heading`. */
export function parseOrThrow<T>(schema: z.ZodType<T>, value: unknown, heading: string): T {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  throw new InvalidInput([heading, ...parsed.error.issues.flatMap(describeIssue)].join('\n  '));
}

function readYaml(payload: Uint8Array | undefined): unknown {
  try {
    return parse(new TextDecoder().decode(payload), { logLevel: 'error' });
  } catch (error) {
    throw new InvalidInput(`The task's workflow is not valid YAML: ${errorMessage(error)}`, { cause: error });
  }
}

function describeIssue(issue: z.core.$ZodIssue): string[] {
  if (issue.code !== 'unrecognized_keys') return [`${z.core.toDotPath(issue.path) || 'the file'}: ${issue.message}`];
  return issue.keys.map((key) => `${z.core.toDotPath([...issue.path, key])}: not supported`);
}
