import { deriveId } from '../../base/ids.ts';
import type { Contexts } from '../../formats/workflow/contexts.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { Packed } from '../../platform/aws/bucket.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, WAITING_SHARDS, type Due } from '../../platform/indexes.ts';
import { JOB_PREFIX, runKey } from '../../platform/keys.ts';
import type { Scope } from '../../tenants/access/scope.ts';
import type { Result } from './state.ts';

/** What a runner is sent for one leg, apart from credentials. */
export interface JobSpec {
  payload: string;
  secretNames: string[] | 'all';
}

/** The rest of what a runner is sent. It is the same for all legs of a stage, so it is stored once. */
export interface SharedSpec extends Omit<Contexts, 'inputs'> {
  secretChain: Record<string, string>[];
  /** The `permissions` of the jobs that call this one, outermost first, and then its own. */
  permissions?: Json[];
}

export interface StepProgress {
  result?: Result;
  started: boolean;
  logIndex: number;
  logLength: number;
}

/** What a runner must offer. The waiting index carries it, so that a search reads nothing else. */
export interface Demand extends Scope {
  labels: string[];
}

export interface Job extends Key, Due {
  runId: number;
  repoId: number;
  repo: string;
  /** The id of the job's leg in the run. */
  id: string;
  name: string;
  demand: Demand;
  timeout: number;
  display: Packed<{ matrix: Record<string, unknown>; steps: string[] }>;
  spec: Packed<JobSpec>;
  shared: Packed<SharedSpec>;
  /** The run's attempt in which the job was created. */
  attempt: number;
  /** `held` until its run releases it. */
  status: 'held' | 'waiting' | 'running' | Result;
  /** Why the job ended. Empty when its steps explain that. */
  reason: string;
  /** The result that its runner reported, if that is what ended it. */
  reportedResult?: Result;
  queuedAt: number;
  waitingShard?: string;
  waitingSince?: number;
  /** The current hand-out. Reports under any other task are refused. */
  taskId?: number;
  runner?: { id: string; name: string; ephemeral?: boolean };
  handOuts: number;
  /** A host has minted a token for the current task, which must be revoked at its end. */
  holdsToken?: boolean;
  /** Why the current task has no host token, or one with less than the job asks for. */
  tokenWarning?: string;
  /** Why the host could not mint a token when the job was last handed out. */
  mintError?: string;
  startedAt?: number;
  /** When a report of the runner was last stored. Missing until its first, which acknowledges the task. */
  heardAt?: number;
  steps?: Packed<StepProgress[]>;
  hasOutputs: boolean;
  outputs?: Packed<Record<string, string>>;
  finishedAt?: number;
  /** Until when log lines may still come. */
  logOpenUntil?: number;
  expiresAt: number;
}

/** Setting these fields takes a job out of the waiting index. */
export const NOT_WAITING = { waitingShard: undefined, waitingSince: undefined };

export function waitingPartition(shard: number): string {
  return `waiting#${shard}`;
}

/** The attributes of a job that waits for a runner. */
export function waitingFields(
  { settings, clock }: Context,
  { runId, id, queuedAt }: Pick<Job, 'runId' | 'id' | 'queuedAt'>,
): Pick<Job, 'status' | 'waitingShard' | 'waitingSince' | keyof Due> {
  return {
    status: 'waiting',
    waitingShard: waitingPartition(deriveId(runId, id) % WAITING_SHARDS),
    waitingSince: queuedAt,
    ...deadlineFields(runId, clock.now() + Math.min(settings.noRunnerTimeout, settings.queueTimeout)),
  };
}

export function listJobs({ table }: Context, runId: number): Promise<Job[]> {
  const range = 'begins_with(#sk, :prefix)';
  return table.query<Job>({ partition: runKey(runId).pk, range, values: { prefix: JOB_PREFIX } });
}
