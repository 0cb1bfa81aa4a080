import { z } from 'zod';
import { status, time } from './common.ts';
import { retryShape } from './retries.ts';

export const workflowShape = z.object({
  path: z.string(),
  name: z.string(),
  error: z.string().describe('Why the file cannot run; empty if it can'),
  inputs: z
    .array(
      z.object({
        name: z.string(),
        type: z.enum(['string', 'boolean', 'number', 'choice', 'environment']),
        required: z.boolean(),
        description: z.string().optional(),
        default: z.unknown().optional(),
        options: z.array(z.string()).optional().describe('Only for a choice'),
      }),
    )
    .describe('Those of workflow_dispatch'),
});

export const jobShape = z.object({
  id: z.string(),
  name: z.string(),
  key: z.string().describe('Shared by the jobs of one matrix'),
  needs: z.array(z.string()).describe('The keys of the jobs that it comes after'),
  matrix: z.record(z.string(), z.unknown()),
  runs_on: z.array(z.string()),
  status,
  reason: z.string().describe('What it waits for, or why it ended when no step says so'),
  runner: z.string(),
  queued_at: time,
  started_at: time,
  finished_at: time,
  steps: z.array(z.object({ name: z.string(), status, log_index: z.int(), log_length: z.int() })),
});

export const runShape = z.object({
  id: z.int(),
  number: z.int().describe('Counts the runs of a repo. Routes take it in place of the id'),
  workflow: z.string(),
  name: z.string(),
  title: z.string().describe('From run-name; otherwise the name'),
  attempt: z.int(),
  event: z.string(),
  actor: z.string(),
  ref: z.string(),
  commit: z.string(),
  status,
  ...retryShape.shape,
  error: z.string(),
  warnings: z.array(z.string()).describe('From planning its jobs; at most 20'),
  schedule: z.string().optional(),
  scheduled_for: time.optional(),
  late_ms: z.int().optional().describe('From the slot until the first jobs were waiting'),
  created_at: time,
  finished_at: time,
  jobs: z.array(jobShape).optional().describe('Left out of lists'),
});

export type WorkflowJson = z.output<typeof workflowShape>;
export type JobJson = z.output<typeof jobShape>;
export type RunJson = z.output<typeof runShape>;

/** A log is read in pages of plain text. `?from=N` starts at line N, counted from 0. */
export const LOG_HEADERS = {
  /** The `from` that continues where this reply ends. */
  next: 'belfry-log-next',
  /** `true` when the reply reaches the end and no more lines can come. */
  complete: 'belfry-log-complete',
} as const;
