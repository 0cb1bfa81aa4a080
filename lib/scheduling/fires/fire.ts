/** A slot is one time that a schedule's cron entry names. A fire is the stored record of what became of a slot. */
import { SECOND } from '../../base/clock.ts';
import { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Selection } from '../../formats/branch-patterns.ts';
import type { Key } from '../../platform/aws/table.ts';
import type { BuildResult, Forward } from '../../platform/host.ts';
import type { Due } from '../../platform/indexes.ts';
import { fireKey } from '../../platform/keys.ts';
import type { RetryState } from '../../execution/runs/retry-state.ts';
import { deriveRunId, type Run } from '../../execution/runs/run.ts';
import type { Schedule } from '../schedules/schedule.ts';

export interface Slot {
  repoId: number;
  scheduleId: number;
  /** The cron time, without jitter, in epoch milliseconds. */
  slot: number;
  /** Set for the fire of one branch of a schedule with `branches`. The slot's own fire has none. */
  branch?: string;
}

/** A slot as the build queue carries it. */
export interface QueuedSlot extends Slot {
  /** The fire time: the slot plus its jitter. */
  at?: number;
  /** The schedule's `retimedAt` when the slot was queued. */
  since?: number;
}

/**
 * How a fire ends. `unknown` is for a forward that the git host may or may not have received. `expanded` is for a slot
 * whose branches all have fires of their own. Those stand for it, so users never see it.
 */
export type Outcome =
  | { outcome: 'expanded'; reason: '' }
  | { outcome: 'started'; reason: string; runId: number; lateMs?: number }
  | { outcome: 'forwarded'; reason: ''; link?: string; buildId?: number; lateMs?: number }
  | { outcome: 'skipped'; reason: string; cause?: SkipCause }
  | { outcome: 'missed' | 'failed' | 'unknown'; reason: string };

/** The causes of a skip that alerts need to tell apart. */
export type SkipCause = 'limit' | 'repo-gone' | 'unchanged';

/** The slot has no outcome yet, because it has to wait for an earlier build to end. */
export interface Wait {
  /** Names that build for users, as in "run 7". */
  waitFor: string;
}

/** What was forwarded, and when. The fire keeps it, because the schedule may change before the build is found. */
export interface Sent extends Pick<Forward, 'workflow' | 'branch' | 'pipelineSchedule'> {
  at: number;
}

/** A schedule, with what its forwarded fires store on it. */
export interface ForwardingSchedule extends Schedule {
  /** The slot that `overlap` last allowed to be forwarded. The token changes with each write. */
  turn?: { slot: number; token: string };
  /** The newest forwarded build that has succeeded. */
  lastBuildSuccess?: { slot: number; commit: string };
}

/**
 * What became of one slot. Its deadline, `dueAt`, is the end of the lease while it is `pending`, the next recheck while
 * it is `waiting`, and after that the time of its review, if it needs one. A forwarded fire is reviewed until its build
 * has ended, and is due again when that build's retry is.
 */
export interface Fire extends Key, Slot, Due, RetryState {
  outcome: 'pending' | 'waiting' | Outcome['outcome'];
  reason?: string;
  /** The id of the message that holds the lease. */
  owner?: string;
  /** When the fire was first claimed. Lateness is judged by this time, so retries never turn a fire into a miss. */
  claimedAt: number;
  /** How often the fire has been claimed. Waiting and reopening reset this to 1, and an outage's summary has 0. */
  claims: number;
  /** The slot plus its jitter. */
  firesAt?: number;
  /**
   * The schedule's `branches` at the first claim, or else its `branch`. So every try agrees on whether the slot has one
   * build or one for each branch, whatever is edited in between.
   */
  refs?: string | string[];
  /** The branches that the slot builds. They are stored once, before any of them has a fire. */
  listed?: Selection;
  /** The fire was reopened by a backfill or a redrive. It runs however late it is, even if the schedule is paused. */
  backfill?: boolean;
  reopenedAt?: number;
  /** How the run or the forwarded build ended. */
  runStatus?: Run['status'];
  /** When a throttled forward may be sent: the turn that it took from its credential's budget. */
  turnAt?: number;
  /** A random token, written just before a forward is sent, so that no other try sends it again. */
  sending?: string;
  /** Written with `sending`, and removed when Belfry gives up following the build. */
  sent?: Sent;
  /** The git host has accepted the forward. */
  accepted?: boolean;
  /** A retry found the build counted on the schedule. This outlasts the schedule's own mark of that. */
  isCounted?: boolean;
  /** The forwarded build's page. */
  link?: string;
  /** The host's id of the forwarded build. */
  buildId?: number;
  /** When a webhook last said that the forwarded build had not ended. */
  heardAt?: number;
  /** When the forwarded build ended, by the host's clock, or 0 if the host did not say. */
  finishedAt?: number;
  /** How long the forwarded build ran. */
  durationMs?: number;
  /** The run's latest attempt, or the last attempt of the forwarded build that has ended. Missing until the first ends. */
  attempt?: number;
  /** The host's own number for that attempt of the forwarded build, if it numbers them. */
  buildAttempt?: number;
  /** The forwarded build's failure, while a retry is pending or under way: see retry/held-failure.ts. */
  heldFailure?: BuildResult;
  /** Why its retry is being dropped. It is present only while the failure is counted: see `beginDrop`. */
  droppingRetry?: string;
  /** The revision of the run from which its status and its retry were copied. */
  runRevision?: number;
  runId?: number;
  lateMs?: number;
  /** An outage's summary stands for `count` slots, the last of them `until`. */
  count?: number;
  until?: number;
  expiresAt: number;
}

/** Longer than a worker can run, so the owner of an expired lease is no longer working on the fire. */
export const LEASE = (FUNCTIONS.worker.timeoutSeconds + 10) * SECOND;

export type ShownOutcome = Exclude<Outcome, { outcome: 'expanded' }>;
export type ShownFire = Fire & { outcome: Exclude<Fire['outcome'], 'expanded'> };

export function isShown(fire: Fire): fire is ShownFire {
  return fire.outcome !== 'expanded';
}

export function isOpen({ outcome }: Pick<Fire, 'outcome'>): boolean {
  return outcome === 'pending' || outcome === 'waiting';
}

export function isBuild({ outcome }: Pick<Fire, 'outcome'>): boolean {
  return outcome === 'started' || outcome === 'forwarded';
}

/** Whether the fire certainly has no build. Only such a fire may be reopened. */
export function startedNothing(outcome: Fire['outcome']): boolean {
  return outcome === 'skipped' || outcome === 'missed' || outcome === 'failed';
}

/** Picks what identifies a fire, for a message or a new item. */
export function slotOf({ repoId, scheduleId, slot, branch }: Slot): Slot {
  return { repoId, scheduleId, slot, ...(branch !== undefined && { branch }) };
}

export function slotKey({ scheduleId, slot, branch }: Omit<Slot, 'repoId'>): Key {
  return fireKey(scheduleId, slot, branch);
}

/** The origin of a slot's run. The run's id is derived from it, so every try for a slot finds the same run. */
export function slotOrigin({ scheduleId, slot, branch }: Slot): string {
  return `slot/${scheduleId}/${slot}${branch === undefined ? '' : `/${branch}`}`;
}

export function slotRunId(slot: Slot): number {
  return deriveRunId(slot.repoId, slotOrigin(slot));
}

/** A run whose workflow is broken still counts as started. Its error becomes the fire's reason. */
export function startedOutcome(run: Run): ShownOutcome {
  return { outcome: 'started', reason: run.error, runId: run.id, lateMs: run.lateMs };
}

export function unknownOutcome(cause: string): ShownOutcome {
  return { outcome: 'unknown', reason: `${cause}; the build may have started on the host, so it was not sent again` };
}

/** How late a build that was created at `time` is. A backfill is late on purpose, and has no lateness. */
export function latenessAt({ backfill, firesAt, slot }: Fire, time: number): number | undefined {
  return backfill ? undefined : Math.max(0, time - (firesAt ?? slot));
}

/** Returns the outcome of a fire that an earlier try began to forward, or undefined if none did. */
export function outcomeOfEarlierForward({ sending, accepted, link, lateMs }: Fire, cause: string): Outcome | undefined {
  if (!sending) return undefined;
  return accepted ? { outcome: 'forwarded', reason: '', link, lateMs } : unknownOutcome(cause);
}
