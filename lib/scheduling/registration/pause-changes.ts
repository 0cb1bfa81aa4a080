/** Works out what a save does to a schedule's pause. Does no I/O. See schedules/pause-state.ts for how one is stored. */
import { SECOND, toIso } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { findZone } from '../../formats/cron/zone.ts';
import type { PauseEnd } from '../../formats/schedule-fields.ts';
import { readRecurrence } from '../schedules/check-entry.ts';
import { pauseState, type PauseState } from '../schedules/pause-state.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { Times } from '../schedules/timetable.ts';

type Declaration = Pick<Schedule, 'declaredPause' | 'declaredPauseEnd'>;

/** A field that is present and undefined is cleared. */
export interface PauseRequest extends Declaration {
  active?: boolean;
  pauseNote?: string;
  pausedUntil?: PauseEnd;
}

/** Each field is present, so that one without a value is cleared. */
type StoredPause = PauseState & { pausedUntil: number | undefined };

export interface PauseOptions {
  now: number;
  /** A file or an export may be read long after it was written. */
  mayHaveEnded: boolean;
}

/** Returns the fields to store. `times` are those that the schedule will have, which give the zone of a date. */
export function applyPause(
  before: PauseState & Declaration,
  request: PauseRequest,
  times: Times,
  { now, mayHaveEnded }: PauseOptions,
): StoredPause {
  const shown = pauseState(before, now);
  const unchanged = { active: before.active, pauseNote: shown.pauseNote, pausedUntil: shown.pausedUntil };
  const isInForce = ({ declaredPause, declaredPauseEnd: end }: Declaration): boolean =>
    declaredPause !== undefined && (end === undefined || endOfPause(end, times) > now);
  // Writing or deleting a pause that is over must not undo one that was made through the API, or after failures.
  if ('declaredPause' in request && !isInForce(request) && !isInForce(before)) return unchanged;

  const pauseNote = 'pauseNote' in request ? request.pauseNote : shown.pauseNote;
  if (request.pausedUntil === undefined) {
    const keepsEnd = request.active === undefined && !('pausedUntil' in request);
    return {
      active: request.active ?? before.active,
      pauseNote,
      pausedUntil: keepsEnd ? shown.pausedUntil : undefined,
    };
  }

  const end = endOfPause(request.pausedUntil, times);
  if (end <= now && !mayHaveEnded) {
    throw new InvalidInput(`paused_until: ${toIso(end)} has passed; a date means the start of that day`);
  }
  // A client that sends back what it has read, with `active` switched on, means to resume.
  const isOver = end <= now || (request.active === true && end === shown.pausedUntil);
  return { active: true, pauseNote: isOver ? undefined : pauseNote, pausedUntil: isOver ? undefined : end };
}

/** Whole seconds, which is how the API shows it and clients send it back. */
export function endOfPause(end: PauseEnd, times: Times): number {
  if (typeof end === 'number') return Math.ceil(end / SECOND) * SECOND;
  const wall = Date.parse(end.includes('T') ? `${end}Z` : end);
  return findZone(readRecurrence(times).timezone).whenClockReaches(wall);
}
