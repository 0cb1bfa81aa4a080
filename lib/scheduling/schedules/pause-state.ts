/**
 * A pause with an end is stored as an active schedule whose cursor and `activeSince` are already past the pause. Nothing
 * has to happen when it ends, so it ends on time whatever is running then, and the tick never sees it.
 */
import type { Schedule } from './schedule.ts';

export type PauseState = Pick<Schedule, 'active' | 'pauseNote' | 'pausedUntil'>;

/** The fields as users see them at this time. */
export function pauseState({ active, pauseNote, pausedUntil }: PauseState, now: number): PauseState {
  if (!active || pausedUntil === undefined) return { active, pauseNote };
  return pausedUntil > now ? { active: false, pauseNote, pausedUntil } : { active: true };
}

export function isPaused(schedule: PauseState, now: number): boolean {
  return !pauseState(schedule, now).active;
}

/** The time after which the next slot is to be looked for. A slot at the very end of a pause fires. */
export function afterPause({ pausedUntil = 0 }: Pick<Schedule, 'pausedUntil'>, now: number): number {
  return Math.max(now, pausedUntil - 1);
}
