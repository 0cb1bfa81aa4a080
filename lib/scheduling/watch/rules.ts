/** The rules that say when a schedule's state changes, and which alert tells of that. They do no I/O. */
import { DAY, HOUR } from '../../base/clock.ts';
import type { Alert } from '../alerts/alert.ts';
import type { SlotTrouble, WatchedSchedule, WatchState } from './state.ts';

export interface Change {
  /** An undefined value removes the attribute. */
  set: Pick<WatchedSchedule, 'failing' | 'silent' | 'toldSlots'>;
  alert?: Alert['kind'];
}

type Failure = NonNullable<WatchState['failing']>;

/** How long after an alert about a slot further slots with the same trouble go untold. */
const QUIET = { afterBuild: HOUR, withoutBuild: DAY };

export function afterFailure({ failing, lastPass }: WatchState, failure: Failure): Change | undefined {
  // A failure that is reported after a newer success says nothing about the present.
  if (failure.startedAt <= (lastPass?.startedAt ?? -Infinity)) return undefined;
  if (!failing) return { set: { failing: failure }, alert: 'failing' };
  return failure.startedAt > failing.startedAt ? { set: { failing: failure } } : undefined;
}

/** One recovery ends both a failure and a silence. None is told while the newest result is still a failure. */
export function afterSuccess(schedule: WatchedSchedule): Change | undefined {
  const { failing, silent, lastPass, expectSuccessWithin } = schedule;
  const set = { failing: undefined, silent: undefined };
  if (failing) return failing.startedAt <= (lastPass?.startedAt ?? -Infinity) ? { set, alert: 'recovered' } : undefined;
  if (silent === undefined || lastSignOfLife(schedule) <= silent) return undefined;
  return { set, alert: expectSuccessWithin ? 'recovered' : undefined };
}

/**
 * A host has accepted a forward, and does not show its result. That ends a failure to start builds, which on such a
 * host nothing else would end. It does not end the failure of a build, or a silence.
 */
export function afterUnseenBuild({ failing }: WatchState, startedAt: number): Change | undefined {
  if (!failing || failing.hasBuild || failing.startedAt > startedAt) return undefined;
  return { set: { failing: undefined }, alert: 'recovered' };
}

/**
 * A slot has found its commit built already. That ends a failure to start builds, which would otherwise last until the
 * next commit, and keep that commit's failure from being told.
 */
export function afterUnchangedSlot(state: WatchState, startedAt: number): Change | undefined {
  const change = afterUnseenBuild(state, startedAt);
  return change && { ...change, set: { ...change.set, silent: undefined } };
}

export function afterTroubledSlot(schedule: WatchedSchedule, kind: SlotTrouble, slot: number): Change | undefined {
  const { toldSlots, lastRun } = schedule;
  const told = toldSlots?.[kind] ?? -Infinity;
  const quiet = (lastRun?.slot ?? 0) > told ? QUIET.afterBuild : QUIET.withoutBuild;
  return slot < told + quiet ? undefined : { set: { toldSlots: { ...toldSlots, [kind]: slot } }, alert: kind };
}

/** A slot that `skip_unchanged` skips counts like a success: the commit that it would have built has succeeded. */
function lastSignOfLife({ lastPass, unchangedAt }: WatchState): number {
  return Math.max(lastPass?.at ?? 0, unchangedAt ?? 0);
}

/** The time from which the present silence is counted. `watchedFrom` is when a success could first be expected. */
export function silenceStart(schedule: WatchedSchedule, watchedFrom: number): number {
  return Math.max(lastSignOfLife(schedule), watchedFrom);
}

export function afterWaiting(schedule: WatchedSchedule, watchedFrom: number, now: number): Change | undefined {
  const start = silenceStart(schedule, watchedFrom);
  const isOverdue = now >= start + (schedule.expectSuccessWithin ?? Infinity);
  return isOverdue && schedule.silent !== start ? { set: { silent: start }, alert: 'silent' } : undefined;
}
