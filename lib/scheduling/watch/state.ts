/** What a schedule remembers in order to alert once for each change. With `branches`, each branch has its own. */
import type { Alert } from '../alerts/alert.ts';
import type { Schedule } from '../schedules/schedule.ts';

/** The kinds of alert that are about one slot, and that have no recovery. */
export type SlotTrouble = 'missed' | 'refused';

/**
 * Results can arrive in any order, so each has a `startedAt` by which they are compared: when its run was created, or
 * else its slot.
 */
export interface WatchState {
  /** The newest build that has succeeded, and when Belfry learned of that. */
  lastPass?: { startedAt: number; at: number };
  /** When `skip_unchanged` last skipped a slot. Kept only for `expect_success_within`. */
  unchangedAt?: number;
  /** Present from a `failing` alert until its recovery. It describes the newest failure. */
  failing?: { startedAt: number; hasBuild: boolean };
  /** Present from a `silent` alert until its recovery: the time from which that silence was counted. */
  silent?: number;
  /** Alerts that were stored with the change that caused them, and may not have been raised yet. Oldest first. */
  unsentAlerts?: Alert[];
  /** Raised by each write to `failing`, `silent`, `toldSlots` or `unsentAlerts`. */
  alertRevision?: number;
}

export interface WatchedSchedule extends Schedule, WatchState {
  /** When `expect_success_within` was set, or the schedule's start was moved. No silence is counted from before then. */
  expectedSince?: number;
  /** The slot of the last alert of each kind. All branches share it, because one cause usually strikes them all. */
  toldSlots?: Partial<Record<SlotTrouble, number>>;
}

export const WATCH_FIELDS = [
  'lastPass',
  'unchangedAt',
  'failing',
  'silent',
  'unsentAlerts',
  'alertRevision',
] as const satisfies (keyof WatchState)[];

/** Returns the schedule with the state of an item that has just been read or written under its key. */
export function withStateOf(schedule: WatchedSchedule, item: Partial<WatchedSchedule>): WatchedSchedule {
  return { ...schedule, ...item, ...Object.fromEntries(WATCH_FIELDS.map((name) => [name, item[name]])) };
}

/** The branch whose state this is, if the schedule has `branches`. */
export function watchedBranch(schedule: WatchedSchedule): string | undefined {
  return schedule.isBranchView ? schedule.branch : undefined;
}
