import { effectiveControls, type Controls } from '../../formats/schedule-controls.ts';
import type { Json } from '../../formats/workflow/model.ts';
import type { Expression } from '../../platform/aws/table.ts';
import { duePartition, NOT_DUE, type Due, type Listed } from '../../platform/indexes.ts';
import type { Settings } from '../../platform/settings.ts';
import type { Authorship, Repo } from '../../tenants/repos/repo.ts';
import type { CatchUpRules } from './missed.ts';
import { createTimetable, type Times } from './timetable.ts';

/** Slots that went by while no tick ran, from the first to the last. */
export interface Outage {
  from: number;
  until: number;
  foundAt: number;
}

/** What is left to do for a schedule. */
export interface CursorState {
  /** The first slot that is not yet queued. Missing once its end date has passed. */
  cursor?: number;
  /** Only until it is queued. */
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

/** Its `id` never changes, so a rename moves neither fires nor `H` nor jitter. */
export interface Schedule extends Listed, Due, Authorship, Times, Partial<Controls> {
  repoId: number;
  revision: number;
  name: string;
  /** A branch or a tag. Empty to follow the repo's default branch. */
  branch: string;
  workflow: string;
  /** As JSON, which keeps any name and number as it was given. */
  inputs?: string;
  target: 'runners' | 'host';
  source: 'api' | 'workflow';
  active: boolean;
  pauseNote?: string;
  /** What the last save found wrong with its build. A build that starts well shows that they no longer hold. */
  buildWarnings?: string[];
  /** When it was created or last resumed. Earlier slots are not its own. */
  activeSince: number;
  /** When it was last paused, or its times changed. */
  retimedAt?: number;
  /** The latest few such times, so that a worker that comes late can tell whether one came before its slot. */
  retimes?: number[];
  /** Present while it has slots to come. */
  timing?: Timing;
  /** The latest few, so that a worker that comes late can tell that its slot is accounted for. */
  outages?: Outage[];
  runCount: number;
  /** In a row. */
  failures: number;
  /** What went into those two counts lately, and when, so that a retry does not count twice. */
  counted: Record<string, number>;
  lastRun?: { id: number; slot: number };
  lastFire?: { slot: number; at: number; error: string };
  lastSuccess?: { number: number; commit: string };
  /** The newest slot that has had to wait for a run to end. */
  waitingSlot?: number;
}

export const DEFAULT_WORKFLOW = '.vela.yml';
export const SCHEDULE_LIST = 'schedules';
export function scheduleBranch(schedule: Schedule, repo: Repo): string {
  return schedule.branch || repo.branch;
}

export function minimumInterval({ source }: Schedule, settings: Settings): number {
  return source === 'workflow' ? settings.workflowMinInterval : settings.minInterval;
}

export function catchUpRules(schedule: Schedule, settings: Settings): CatchUpRules {
  return { catchUp: effectiveControls(schedule, settings).catchUp, window: settings.catchUpWindow };
}

export function scheduleInputs({ inputs = '{}' }: Schedule): Record<string, Json> {
  return JSON.parse(inputs) as Record<string, Json>;
}

/** As on GitHub, a run of `on.schedule` has no inputs, unless somebody has given this schedule some. */
export function runInputs(schedule: Schedule): Record<string, Json> | undefined {
  return schedule.source === 'api' || schedule.inputs ? scheduleInputs(schedule) : undefined;
}

export const UNTIMED = { timing: undefined, ...NOT_DUE };

/** The attributes that put a schedule in the due index for what is left to do, or take it out. */
export function timingFields(
  { id, repoId, revision, retimedAt, entry, timezone, offset, startsAt, endsAt, firstDay, lastDay }: Timing,
  { cursor, carried, unrecorded }: CursorState,
): Pick<Schedule, 'timing' | 'dueShard' | 'dueAt'> {
  const times = { id, entry, timezone, offset, startsAt, endsAt, firstDay, lastDay };
  const timing = { ...times, repoId, revision, retimedAt, cursor, carried, unrecorded };
  const next = cursor === undefined ? Infinity : createTimetable(timing).fireTime(cursor);
  const dueAt = Math.min(next, carried?.at ?? Infinity, unrecorded?.until ?? Infinity);
  return dueAt === Infinity ? UNTIMED : { timing, dueShard: duePartition('schedule', id), dueAt };
}

/** Holds if nobody has saved or advanced the schedule since this was read. */
export function ifTimingUnchanged({ revision, cursor }: { revision: number; cursor?: number }): Expression {
  const sameCursor = cursor === undefined ? 'attribute_not_exists(#timing.#cursor)' : '#timing.#cursor = :cursor';
  return { if: `#revision = :revision AND ${sameCursor}`, values: { revision, cursor } };
}
