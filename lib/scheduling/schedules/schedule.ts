import { SCHEDULE_INPUT } from '../../formats/adopt/model.ts';
import { effectiveControls, type Controls } from '../../formats/schedule-controls.ts';
import type { PauseEnd } from '../../formats/schedule-fields.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { TableExpression } from '../../platform/aws/table.ts';
import { duePartition, NOT_DUE, type Due, type Listed } from '../../platform/indexes.ts';
import type { Settings } from '../../platform/settings.ts';
import type { Authorship, Repo } from '../../tenants/repos/repo.ts';
import type { Exceptions } from './exceptions.ts';
import type { CatchUpRules } from './missed.ts';
import { createTimetable, entryOfSlot, type Times } from './timetable.ts';

/** Slots that went by while no tick ran, or before their schedule was read from its file, from the first to the last. */
export interface Outage {
  from: number;
  until: number;
  foundAt: number;
  /** Why they were missed. Left out if no tick ran. */
  reason?: string;
}

/** How far the tick has got with a schedule, and what it still has to do. */
export interface CursorState {
  /** The first slot that is not yet queued. Missing once its end date has passed. */
  cursor?: number;
  /** A slot that was carried over a change of times. It is removed from here once it has been queued. */
  carried?: Times['carried'];
  /** An outage that the cursor has passed and whose summary may still be unwritten. */
  unrecorded?: Outage;
}

/** All that the tick needs of a schedule. The due index carries it, so that the tick reads nothing else. */
export interface Timing extends Times, CursorState {
  repoId: number;
  revision: number;
  retimedAt?: number;
}

/**
 * A schedule as it is stored. Its fires, the `H` in its cron entry and its jitter all depend on its `id`, which never
 * changes, so a rename affects none of them.
 *
 * registration/save-schedule.ts lists the fields that a save may change.
 */
export interface Schedule extends Listed, Due, Authorship, Times, Partial<Controls> {
  repoId: number;
  revision: number;
  name: string;
  /** A branch or a tag. Empty to follow the repo's default branch. */
  branch: string;
  /** Names and patterns of branches, in place of `branch`. Each slot builds every branch that matches. */
  branches?: string[];
  /** Dates, ranges of dates and names of calendars. A slot on one of their days is skipped. */
  except?: string[];
  /** How often a failed build's failed jobs are run again. */
  retries?: number;
  /** The wait before each retry, in milliseconds. */
  retryDelay?: number;
  /** The longest time without a successful build before an alert is sent, in milliseconds. */
  expectSuccessWithin?: number;
  /** The names of the destinations that get its alerts. If it is absent, all that cover its repo do. */
  alerts?: string[];
  badge?: boolean;
  /** Present while `badge` is on. It is all that the badge's address holds. */
  badgeToken?: string;
  workflow: string;
  /** As JSON, which keeps any name and number as it was given. */
  inputs?: string;
  /** Where its builds run: on Belfry's runners, or forwarded to the git host's own CI. */
  target: 'runners' | 'host';
  /** GitLab's id of a pipeline schedule. A forward then plays that, with its own ref, variables and inputs. */
  pipelineSchedule?: number;
  /** Whether it was added through the API, or is declared by `on.schedule` in a workflow or by the schedules file. */
  source: 'api' | 'workflow' | 'file';
  active: boolean;
  pauseNote?: string;
  /** The end of a pause, which may have passed. `active` stays true during such a pause: see pause-state.ts. */
  pausedUntil?: number;
  /** Present while the schedules file declares a pause. It holds the file's note, which may be empty. */
  declaredPause?: string;
  /** The file's `paused_until`, as it is written there. */
  declaredPauseEnd?: PauseEnd;
  /** What the last save found wrong with its branch or workflow. Cleared when a build starts without an error. */
  buildWarnings?: string[];
  /** When it was created or last resumed, or just before `pausedUntil`. Slots before this time do not fire. */
  activeSince: number;
  /** When it was last paused, or its times changed. */
  retimedAt?: number;
  /** The last few values of `retimedAt`, so that a late worker can tell whether a change came before its slot. */
  retimes?: number[];
  /** Present while it has slots to come. */
  timing?: Timing;
  /** The last few outages, so that a late worker can tell that its slot has been recorded as missed. */
  outages?: Outage[];
  runCount: number;
  /** The number of failures in a row. */
  failures: number;
  /** What was recently added to those two counts, and when, so that a retry does not count twice. */
  counted: Record<string, number>;
  lastRun?: { id: number; slot: number };
  lastFire?: { slot: number; at: number; error: string };
  lastSuccess?: { number: number; commit: string };
  /** The newest slot that has had to wait for a run to end. */
  waitingSlot?: number;
  /** What `branches` stood for at the newest slot that found any. */
  lastListed?: { slot: number; branches: string[] };
  /** These three are never stored. They are set in the view of one branch: see fires/branches/state.ts. */
  isBranchView?: boolean;
  /** The schedule itself. */
  whole?: Schedule;
  /** When the branch first had a fire. */
  branchSince?: number;
}

export const DEFAULT_WORKFLOW = '.vela.yml';
export const SCHEDULE_LIST = 'schedules';
export const SCHEDULE_DEFAULTS = {
  timezone: '',
  branch: '',
  workflow: DEFAULT_WORKFLOW,
  target: 'runners',
  source: 'api',
  active: true,
} as const;

export function scheduleBranch(schedule: Schedule, repo: Repo): string {
  return schedule.branch || repo.branch;
}

export function minimumInterval({ source }: Schedule, settings: Settings): number {
  return source === 'api' ? settings.minInterval : settings.workflowMinInterval;
}

export function catchUpRules(schedule: Schedule, exceptions: Exceptions, settings: Settings): CatchUpRules {
  return { catchUp: effectiveControls(schedule, settings).catchUp, window: settings.catchUpWindow, exceptions };
}

export function scheduleInputs({ inputs = '{}' }: Schedule): Record<string, Json> {
  return JSON.parse(inputs) as Record<string, Json>;
}

/**
 * An adopted workflow reads the entry that fired from an input. If that input holds one of several entries, each slot
 * sends its own, so that adopted schedules can be merged into one.
 */
export function slotInputs(schedule: Schedule, slot?: number): Record<string, Json> {
  const inputs = scheduleInputs(schedule);
  const namesEntry = schedule.entries?.some((entry) => entry === inputs[SCHEDULE_INPUT]);
  return namesEntry && slot !== undefined ? { ...inputs, [SCHEDULE_INPUT]: entryOfSlot(schedule, slot) } : inputs;
}

/** As on GitHub, a run of `on.schedule` has no inputs, unless somebody has given this schedule some. */
export function runInputs(schedule: Schedule, slot?: number): Record<string, Json> | undefined {
  return schedule.source !== 'workflow' || schedule.inputs ? slotInputs(schedule, slot) : undefined;
}

/** The attributes that take a schedule out of the due index, so that the tick no longer sees it. */
export const UNTIMED = { timing: undefined, ...NOT_DUE };

/**
 * Returns the attributes that put a schedule in the due index at the time of its next work, or take it out if it has
 * none. A field that affects when a schedule fires must be copied here, or the tick will not see it.
 */
export function timingFields(
  source: Timing,
  { cursor, carried, unrecorded }: CursorState,
): Pick<Schedule, 'timing' | 'dueShard' | 'dueAt'> {
  const { id, entry, entries, every, anchor, at, timezone, offset, startsAt, endsAt, firstDay, lastDay } = source;
  const { repoId, revision, retimedAt } = source;
  const times = { id, entry, entries, every, anchor, at, timezone, offset, startsAt, endsAt, firstDay, lastDay };
  const timing = { ...times, repoId, revision, retimedAt, cursor, carried, unrecorded };
  const next = cursor === undefined ? Infinity : createTimetable(timing).fireTime(cursor);
  const dueAt = Math.min(next, carried?.at ?? Infinity, unrecorded?.until ?? Infinity);
  return dueAt === Infinity ? UNTIMED : { timing, dueShard: duePartition('schedule', id), dueAt };
}

/** A write condition: nobody has saved the schedule or moved its cursor since it was read. */
export function ifTimingUnchanged({ revision, cursor }: { revision: number; cursor?: number }): TableExpression {
  const sameCursor = cursor === undefined ? 'attribute_not_exists(#timing.#cursor)' : '#timing.#cursor = :cursor';
  return { if: `#revision = :revision AND ${sameCursor}`, values: { revision, cursor } };
}
