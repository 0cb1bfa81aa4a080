/** What the HTTP API answers with. Times are Unix seconds, and 0 means never. The CLI reads these types too. */
import { z } from 'zod';
import { CATCH_UPS, OVERLAPS } from '../schedules/controls.ts';

const time = z.int().describe('Unix seconds; 0 if there is none');
const status = z.enum(['queued', 'running', 'success', 'failure', 'cancelled', 'skipped']);
const authorship = { created_at: time, created_by: z.string(), updated_at: time, updated_by: z.string() };

export const repoShape = z.object({
  id: z.int(),
  org: z.string(),
  name: z.string(),
  full_name: z.string(),
  host: z.string(),
  path: z.string().describe('Its full name on the host'),
  link: z.string().describe('Where the repo lives, without credentials'),
  branch: z.string().describe('The default branch'),
  active: z.boolean(),
  state: z.enum(['ok', 'archived', 'gone']).describe('What its host says; gone may also mean no access'),
  role: z.enum(['viewer', 'admin']).describe("The caller's"),
  build_limit: z.int(),
  monthly_limit: z.int().describe('0 for none'),
  schedule_limit: z.int(),
  run_workflows: z.boolean(),
  fork_pull_requests: z.boolean(),
  has_clone_token: z.boolean(),
  webhook_url: z.string().describe('Empty for plain git, which is polled'),
  synced_at: time,
  sync_error: z.string(),
  problems: z.array(
    z.object({
      file: z.string(),
      line: z.int(),
      column: z.int(),
      severity: z.enum(['error', 'warning']),
      message: z.string(),
    }),
  ),
  ...authorship,
});

export const scheduleShape = z.object({
  id: z.int(),
  repo: repoShape,
  name: z.string(),
  entry: z.string(),
  description: z.string().describe('The entry in English'),
  timezone: z.string().describe('Overrides the zone in the entry; empty if unset'),
  branch: z.string(),
  workflow: z.string(),
  inputs: z.record(z.string(), z.unknown()),
  active: z.boolean(),
  target: z.enum(['runners', 'host']),
  source: z.enum(['api', 'workflow']),
  pause_note: z.string(),
  overlap: z.enum(OVERLAPS),
  catch_up: z.enum(CATCH_UPS),
  jitter: z.int().describe('Seconds'),
  jitter_offset: z
    .int()
    .describe('Seconds by which this schedule fires after its slots, unless they are closer than that'),
  skip_unchanged: z.boolean(),
  pause_after_failures: z.int().describe('0 for never'),
  failures: z.int().describe('In a row'),
  starts_at: time,
  ends_at: time,
  ...authorship,
  next_run: time.describe('The next slot from now, also while paused'),
  scheduled_at: time.describe('When a slot was last acted on'),
  last_run_id: z.int().describe('0 if it has started none'),
  run_count: z.int(),
  error: z.string().describe('Why the last slot started no run; emptied by the next that does'),
});

export const fireShape = z.object({
  scheduled_for: time,
  outcome: z.enum(['pending', 'waiting', 'started', 'forwarded', 'skipped', 'missed', 'failed', 'unknown']),
  reason: z.string(),
  run_id: z.int().nullable(),
  run_status: status.nullable().describe('How that run ended; null until it has'),
  backfill: z.boolean(),
  link: z.string().describe('The page of a forwarded build, if its host said'),
  count: z.int().describe('How many slots the record stands for; above 1 after an outage'),
  until: time.describe('The last of those slots'),
  late_ms: z.int().nullable(),
});

export const listedScheduleShape = scheduleShape.extend({
  recent: z.array(fireShape).optional().describe('Its latest fires, newest first, if they were asked for'),
});

export const forecastShape = z.object({
  from: time.describe('The start of the first bucket'),
  bucket: z.int().describe('Seconds'),
  counts: z.array(z.int()).describe('The fires in each bucket, with their jitter'),
  truncated: z.boolean().describe('There were too many to count them all'),
});

export const previewShape = z.object({
  next: z.array(time),
  description: z.string(),
  timezone: z.string().describe('The zone that applies'),
  warnings: z.array(z.string()),
  refusal: z.string().describe('Why the minimum interval forbids the entry; empty if it does not'),
});

export const forwardShape = fireShape.pick({ outcome: true, reason: true, link: true });

export const backfillShape = z.object({
  scheduled_for: time,
  action: z.enum(['run', 'keep']),
  outcome: z.string().describe('Of its fire before the backfill; empty if it had none of its own'),
});

export const orgShape = z.object({
  name: z.string(),
  monthly_limit: z.int().describe('0 for none'),
  runs_this_month: z.int().describe('Counted only while there is a limit'),
});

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
  error: z.string(),
  warnings: z.array(z.string()).describe('From planning its jobs; at most 20'),
  schedule: z.string().optional(),
  scheduled_for: time.optional(),
  late_ms: z.int().optional().describe('From the slot until the first jobs were waiting'),
  created_at: time,
  finished_at: time,
  jobs: z.array(jobShape).optional().describe('Left out of lists'),
});

export const scopeShape = z.object({
  scope: z.enum(['instance', 'org', 'repo']),
  org: z.string(),
  repo: z.string().describe('Empty for a wider scope, and once the repo has been removed'),
});

export const runnerShape = z.object({
  id: z.string(),
  name: z.string(),
  ...scopeShape.shape,
  labels: z.array(z.string()),
  version: z.string(),
  ephemeral: z.boolean(),
  status: z.enum(['online', 'offline']),
  created_at: time,
  last_seen_at: time,
});

export const registrationShape = z.object({ token: z.string(), expires_at: time });

export type RepoJson = z.output<typeof repoShape>;
export type ScheduleJson = z.output<typeof scheduleShape>;
export type ListedScheduleJson = z.output<typeof listedScheduleShape>;
export type ForecastJson = z.output<typeof forecastShape>;
export type PreviewJson = z.output<typeof previewShape>;
export type FireJson = z.output<typeof fireShape>;
export type BackfillJson = z.output<typeof backfillShape>;
export type OrgJson = z.output<typeof orgShape>;
export type WorkflowJson = z.output<typeof workflowShape>;
export type JobJson = z.output<typeof jobShape>;
export type RunJson = z.output<typeof runShape>;
export type ScopeJson = z.output<typeof scopeShape>;
export type RunnerJson = z.output<typeof runnerShape>;
export type RegistrationJson = z.output<typeof registrationShape>;

/** A log is read in pages of plain text. `?from=N` starts at line N, counted from 0. */
export const LOG_HEADERS = {
  /** The `from` that continues where this reply ends. */
  next: 'belfry-log-next',
  /** `true` when the reply reaches the end and no more lines can come. */
  complete: 'belfry-log-complete',
} as const;
