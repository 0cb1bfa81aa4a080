/** When a schedule fires: its recurrence, limited to its start and end dates and shifted by its jitter. Does no I/O. */
import { MINUTE, SECOND } from '../../base/clock.ts';
import { deriveId } from '../../base/ids.ts';
import { parseRecurrence, type Recurrence } from '../../formats/times/recurrence.ts';
import { endOfDay, startOfDay } from './days.ts';

/**
 * How far ahead a tick queues slots. Each tick comes anywhere within its minute, so two can be almost two minutes
 * apart.
 */
export const LOOK_AHEAD = 2 * MINUTE + 10 * SECOND;

/** A slot that is first claimed more than this after its fire time is late. */
export const GRACE = 5 * MINUTE;

/** A slot, and the time `at` which it fires. */
export interface TimedSlot {
  slot: number;
  at: number;
}

/** The fields of a schedule that determine when it fires. */
export interface Times {
  id: number;
  /** The cron entry, or the first of several. Empty if the schedule has `every` or `at` instead. */
  entry: string;
  /** All the cron entries, if there are several. */
  entries?: string[];
  /** An interval such as `14d` or `14d at 02:30`, counted from the schedule's start. */
  every?: string;
  /** What `every` is counted from if the schedule has no start. A save sets it. */
  anchor?: number;
  /** The time of a single run, such as `2027-03-01T09:00`, in the schedule's zone unless it has an offset. */
  at?: string;
  /** Empty if unset. */
  timezone: string;
  /** The delay that jitter adds to each slot. It is derived from the id when the schedule is saved. */
  offset?: number;
  startsAt?: number;
  endsAt?: number;
  /** Whole days in the zone that applies, as `YYYY-MM-DD`. Kept as dates, so that they follow a change of zone. */
  firstDay?: string;
  lastDay?: string;
  /** A slot that had come, but perhaps not fired, when the times were changed. It keeps the time that it had. */
  carried?: TimedSlot;
}

export interface Timetable {
  /** The first slot after a time, or undefined if there are no more. */
  next(after: number): number | undefined;
  /** Whether this time is one of the slots. */
  names(slot: number): boolean;
  /** The slot plus its jitter. Always before the next slot. */
  fireTime(slot: number): number;
}

export function scheduleRecurrence(times: Times): Recurrence {
  return parseRecurrence(times, times.id);
}

/** The entry that names a slot, as it was written. If several do, or none, it is the first. Empty for `every` and `at`. */
export function entryOfSlot(times: Times, slot: number): string {
  if (!times.entries) return times.entry;
  const { id, timezone } = times;
  return times.entries.find((entry) => scheduleRecurrence({ id, entry, timezone }).names(slot)) ?? times.entry;
}

/** The earliest and latest time for a schedule's slots. If both an instant and a day are set, the stricter counts. */
export function scheduleBounds(times: Times): { start: number; end: number } {
  const { startsAt = -Infinity, endsAt = Infinity, firstDay, lastDay } = times;
  return {
    start: firstDay ? Math.max(startsAt, startOfDay(firstDay, scheduleRecurrence(times).timezone)) : startsAt,
    end: lastDay ? Math.min(endsAt, endOfDay(lastDay, scheduleRecurrence(times).timezone)) : endsAt,
  };
}

export function createTimetable(times: Times): Timetable {
  const { offset = 0, carried } = times;
  const { start, end } = scheduleBounds(times);
  const recurrence = scheduleRecurrence(times);
  return {
    next(after) {
      const slot = recurrence.next(Math.max(after, start - 1));
      return slot !== undefined && slot <= end ? slot : undefined;
    },
    names: (slot) => slot >= start && slot <= end && recurrence.names(slot),
    fireTime(slot) {
      if (slot === carried?.slot) return carried.at;
      if (offset === 0) return slot;
      const gapToNext = (recurrence.next(slot) ?? Infinity) - slot;
      return slot + (offset % gapToNext);
    },
  };
}

/** Returns a schedule's fixed delay: a whole number of seconds, from 0 up to but not including `jitter`. */
export function jitterOffset(id: number, jitter: number): number {
  return jitter < SECOND ? 0 : (deriveId('jitter', id) % Math.floor(jitter / SECOND)) * SECOND;
}

/** Yields the slot `first` and those after it, for as long as their fire time is not after `until`. */
export function* slotsFrom(timetable: Timetable, first: number | undefined, until: number): Generator<number> {
  for (let slot = first; slot !== undefined && timetable.fireTime(slot) <= until; slot = timetable.next(slot)) {
    yield slot;
  }
}

/**
 * A change of times restarts the cursor from now, which would lose a slot that has come but is still waiting out its
 * jitter. Returns the latest past slot that both the old and the new times have, with the time at which to fire it.
 * `since` is the time of the previous change.
 */
export function slotToCarry(before: Times, after: Times, since: number, now: number): TimedSlot | undefined {
  const old = createTimetable(before);
  const updated = createTimetable(after);
  let latest = before.carried?.slot;
  const from = Math.max(since, now - (before.offset ?? 0) - GRACE - 1);
  for (let slot = old.next(from); slot !== undefined && slot <= now; slot = old.next(slot)) {
    if (updated.names(slot)) latest = slot;
  }
  if (latest === undefined || !updated.names(latest)) return undefined;
  // The carried slot must still fire before the next slot, which the change may have brought nearer.
  return { slot: latest, at: Math.min(old.fireTime(latest), (updated.next(now) ?? Infinity) - SECOND) };
}
