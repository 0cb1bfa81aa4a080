/** When a schedule fires: its entry, cut to its dates and shifted by its jitter. Pure. */
import { MINUTE, SECOND } from '../../base/clock.ts';
import { deriveId } from '../../base/ids.ts';
import { parseCron, type Cron } from '../../formats/cron/cron.ts';
import { endOfDay, startOfDay } from './days.ts';

/** Two ticks can be almost two minutes apart, since each comes anywhere within its minute. */
export const LOOK_AHEAD = 2 * MINUTE + 10 * SECOND;

/** A slot that is first claimed more than this after its fire time is late. */
export const GRACE = 5 * MINUTE;

export interface TimedSlot {
  slot: number;
  at: number;
}

export interface Times {
  id: number;
  entry: string;
  /** Empty if unset. */
  timezone: string;
  /** Its share of the jitter, fixed when it is saved. */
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
  next(after: number): number | undefined;
  names(slot: number): boolean;
  /** The slot plus its jitter. Always before the next slot. */
  fireTime(slot: number): number;
}

export function parseScheduleCron({ id, entry, timezone }: Times): Cron {
  return parseCron(entry, { timezone, seed: id });
}

/** The first and last time at which it has slots. If both an instant and a day are set, the stricter one counts. */
export function scheduleBounds(times: Times): { start: number; end: number } {
  const { startsAt = -Infinity, endsAt = Infinity, firstDay, lastDay } = times;
  return {
    start: firstDay ? Math.max(startsAt, startOfDay(firstDay, parseScheduleCron(times).timezone)) : startsAt,
    end: lastDay ? Math.min(endsAt, endOfDay(lastDay, parseScheduleCron(times).timezone)) : endsAt,
  };
}

export function createTimetable(times: Times): Timetable {
  const { offset = 0, carried } = times;
  const { start, end } = scheduleBounds(times);
  const cron = parseScheduleCron(times);
  return {
    next(after) {
      const slot = cron.next(Math.max(after, start - 1));
      return slot !== undefined && slot <= end ? slot : undefined;
    },
    names: (slot) => slot >= start && slot <= end && cron.names(slot),
    fireTime(slot) {
      if (slot === carried?.slot) return carried.at;
      return offset === 0 ? slot : slot + (offset % ((cron.next(slot) ?? Infinity) - slot));
    },
  };
}

/** Whole seconds, from 0 up to but not including `jitter`. */
export function jitterOffset(id: number, jitter: number): number {
  return jitter < SECOND ? 0 : (deriveId('jitter', id) % Math.floor(jitter / SECOND)) * SECOND;
}

/** The slots from `first`, which is one, whose fire time is not after `until`. */
export function* slotsFrom(timetable: Timetable, first: number | undefined, until: number): Generator<number> {
  for (let slot = first; slot !== undefined && timetable.fireTime(slot) <= until; slot = timetable.next(slot))
    yield slot;
}

/** What to carry over a change of times, which starts the cursor afresh from now. `since` is the change before. */
export function slotToCarry(before: Times, after: Times, since: number, now: number): TimedSlot | undefined {
  const [old, fresh] = [createTimetable(before), createTimetable(after)];
  let latest = before.carried?.slot;
  const from = Math.max(since, now - (before.offset ?? 0) - GRACE - 1);
  for (let slot = old.next(from); slot !== undefined && slot <= now; slot = old.next(slot)) {
    if (fresh.names(slot)) latest = slot;
  }
  if (latest === undefined || !fresh.names(latest)) return undefined;
  // It still has to fire before the next slot, which may have come nearer.
  return { slot: latest, at: Math.min(old.fireTime(latest), (fresh.next(now) ?? Infinity) - SECOND) };
}
