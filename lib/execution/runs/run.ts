import { MINUTE } from '../../base/clock.ts';
import { deriveId, SMALLEST_DERIVED_ID } from '../../base/ids.ts';
import type { Spent } from '../../formats/workflow/budget.ts';
import type { Json, Workflow } from '../../formats/workflow/model.ts';
import type { Packed } from '../../platform/aws/bucket.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields, type Due, type Listed } from '../../platform/indexes.ts';
import { runKey } from '../../platform/keys.ts';
import type { RetryState } from './retry-state.ts';
import type { RunState } from './state.ts';

/** What a run was made from. It never changes, so planning gives the same jobs each time it is repeated. */
export interface RunSource {
  workflow: Workflow;
  /** The `github` context, the event's payload included. */
  github: Record<string, Json>;
  inputs: Record<string, Json>;
  vars: Record<string, string>;
}

export interface Run extends Listed, Due, RunState, RetryState {
  id: number;
  repoId: number;
  /** `org/name` when the run was made. */
  repo: string;
  number: number;
  /** Raised by each rerun. */
  attempt: number;
  /** Raised by each write that was decided from the run's state, so that a decision from an older state is refused. */
  revision: number;
  workflow: string;
  name: string;
  /** From `run-name`. */
  title?: string;
  event: string;
  actor: string;
  /** Who started the latest attempt, if it is a rerun. */
  rerunBy?: string;
  ref: string;
  commit: string;
  /** Belfry's address, for the link in the run's commit status. */
  serverUrl?: string;
  pullRequest?: { headBranch: string; baseBranch: string };
  /** The run builds a fork's code, and gets no secrets. */
  untrusted?: boolean;
  /** A fork's run came before it in a `workflow_run` chain, so it may handle what the fork made. */
  followsFork?: boolean;
  /** How many runs came before it in a `workflow_run` chain. */
  depth?: number;
  /** The product of the numbers of runs that each link of that chain started. It bounds the chain's fan-out. */
  breadth?: number;
  /** A run that was started by hand has no `slot`. Neither it nor a backfill has `firesAt`, so neither can be late. */
  schedule?: { id: number; name: string; slot?: number; branch?: string; firesAt?: number; backfill?: boolean };
  /** How much of this attempt's planning budget is used. It is stored in the same write as the stages that used it. */
  spent?: Spent & { attempt: number };
  /** How long after `schedule.firesAt` the first job began to wait for a runner. */
  lateMs?: number;
  createdAt: number;
  finishedAt?: number;
  /** Missing if the workflow could not be read. */
  source?: Packed<RunSource>;
  expiresAt: number;
}

/** `origin` names the cause, such as a slot. The same cause gives the same id, and so at most one run. */
export function deriveRunId(repoId: number, origin: string): number {
  return deriveId('run', repoId, origin);
}

/** The partition of the listing index that holds a repo's runs, by number. */
export function runList(repoId: number): string {
  return `runs#${repoId}`;
}

/** A deadline to store with a change to a run, so that the sweep advances the run if the writer dies first. */
export function recheckSoon({ clock }: Context, runId: number): Due {
  return deadlineFields(runId, clock.now() + MINUTE);
}

export async function findRun({ table }: Context, repoId: number, idOrNumber: number): Promise<Run | undefined> {
  const byNumber = { index: 'listing', partition: runList(repoId), range: '#listOrder = :idOrNumber' } as const;
  const [key] =
    idOrNumber >= SMALLEST_DERIVED_ID
      ? [runKey(idOrNumber)]
      : await table.query({ ...byNumber, values: { idOrNumber } });
  const run = key && (await table.get<Run>(key));
  return run?.repoId === repoId ? run : undefined;
}

export function hasCommitStatus({ event }: Run): boolean {
  return event === 'push' || event === 'pull_request';
}
