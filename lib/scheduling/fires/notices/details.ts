/**
 * The `detail` of the events that Belfry publishes. Users' EventBridge rules match on these fields, so within a version
 * fields may be added, but never renamed, removed or given another meaning.
 */
import { toSeconds } from '../../../base/clock.ts';
import type { BuildResult } from '../../../platform/host.ts';
import { fullName, orgFromFullName, type Repo } from '../../../tenants/repos/repo.ts';
import { isFlaky, pendingRetryTime, wasRetryWithdrawn, type RetryState } from '../../../execution/runs/retry-state.ts';
import type { Run } from '../../../execution/runs/run.ts';
import type { Fire } from '../fire.ts';
import type { Schedule } from '../../schedules/schedule.ts';

export const DETAIL_TYPES = { fire: 'Fire Recorded', run: 'Run Finished', build: 'Forwarded Build Finished' } as const;

const VERSION = 1;
const MAX_TEXT = 1000;

/** The repo and schedule of a fire. Either may be missing, since a fire can outlive both. */
export interface FireSource {
  repo?: Repo;
  schedule?: Schedule;
}

interface Detail {
  version: typeof VERSION;
  /** The same in every copy of an event, so that a consumer can drop duplicates. */
  key: string;
  repo_id: number;
  org: string | null;
  repo: string | null;
  schedule_id: number | null;
  schedule: string | null;
  scheduled_for: number | null;
  /** Set only for a schedule with `branches`. */
  branch: string | null;
  workflow: string | null;
  run_id: number | null;
  late_ms: number | null;
}

export interface FireDetail extends Detail {
  outcome: Fire['outcome'];
  reason: string;
  link: string;
  count: number;
  until: number;
  backfill: boolean;
}

interface AttemptDetail {
  attempt: number;
  /** When the failed attempt is to be retried. Null if this result is final. */
  retry_at: number | null;
  /** Why a failure was not retried, although its schedule had retries left. */
  retry_dropped: string;
  flaky: boolean;
}

export interface RunDetail extends Detail, AttemptDetail {
  number: number;
  name: string;
  event: string;
  actor: string;
  ref: string;
  commit: string;
  status: Run['status'];
  error: string;
  created_at: number;
  finished_at: number;
}

export interface BuildDetail extends Detail, AttemptDetail {
  /** Always `schedule`, so that a rule for failed scheduled runs matches a failed build too. */
  event: 'schedule';
  status: BuildResult['status'];
  commit: string;
  link: string;
  duration_ms: number | null;
}

function slotDetail(key: string, fire: Fire, { repo, schedule }: FireSource): Detail {
  return {
    version: VERSION,
    key: fire.branch === undefined ? key : `${key}/${fire.branch}`,
    repo_id: fire.repoId,
    org: repo?.org ?? null,
    repo: repo ? fullName(repo) : null,
    schedule_id: fire.scheduleId,
    schedule: schedule?.name ?? null,
    scheduled_for: toSeconds(fire.slot),
    branch: fire.branch ?? null,
    workflow: schedule ? clip(schedule.workflow) : null,
    run_id: fire.runId ?? null,
    late_ms: fire.lateMs ?? null,
  };
}

export function fireDetail(fire: Fire, source: FireSource): FireDetail {
  return {
    ...slotDetail(`fire/${fire.scheduleId}/${toSeconds(fire.slot)}/${fire.outcome}`, fire, source),
    outcome: fire.outcome,
    reason: clip(fire.reason),
    link: clip(fire.link),
    count: fire.count ?? 1,
    until: toSeconds(fire.until ?? fire.slot),
    backfill: fire.backfill ?? false,
  };
}

export function buildDetail(fire: Fire, result: BuildResult, source: FireSource): BuildDetail {
  const { status, commit, durationMs, finishedAt = 0 } = result;
  return {
    ...slotDetail(
      `build/${fire.scheduleId}/${toSeconds(fire.slot)}/${toSeconds(finishedAt)}${keySuffix(fire)}`,
      fire,
      source,
    ),
    ...attemptDetail(fire, status),
    event: 'schedule',
    status,
    commit,
    link: clip(fire.link),
    duration_ms: durationMs ?? null,
  };
}

/** Fields are picked one by one, so that a run's inputs, variables and payload cannot leak into the event. */
export function runDetail(run: Run): RunDetail {
  return {
    version: VERSION,
    key: `run/${run.id}/${run.attempt}${keySuffix(run)}`,
    repo_id: run.repoId,
    org: orgFromFullName(run.repo),
    repo: run.repo,
    schedule_id: run.schedule?.id ?? null,
    schedule: run.schedule?.name ?? null,
    scheduled_for: run.schedule?.slot === undefined ? null : toSeconds(run.schedule.slot),
    branch: run.schedule?.branch ?? null,
    workflow: clip(run.workflow),
    run_id: run.id,
    late_ms: run.lateMs ?? null,
    number: run.number,
    ...attemptDetail(run, run.status),
    name: clip(run.name),
    event: run.event,
    actor: clip(run.actor),
    ref: clip(run.ref),
    commit: run.commit,
    status: run.status,
    error: clip(run.error),
    created_at: toSeconds(run.createdAt),
    finished_at: toSeconds(run.finishedAt ?? 0),
  };
}

function attemptDetail(state: RetryState & { attempt?: number }, status: string): AttemptDetail {
  const retryAt = pendingRetryTime(state);
  return {
    attempt: state.attempt ?? 1,
    retry_at: retryAt === undefined ? null : toSeconds(retryAt),
    retry_dropped: clip(state.retryDropped),
    flaky: isFlaky(state, status),
  };
}

/** A failure whose retry is dropped is published again as final. A consumer must not take that for a duplicate. */
function keySuffix(state: RetryState): string {
  return wasRetryWithdrawn(state) ? '/final' : '';
}

function clip(text = ''): string {
  return text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT - 1).toWellFormed()}…` : text;
}
