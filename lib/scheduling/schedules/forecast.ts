/** Counts the fires that will build in the coming day by quarter of an hour, to show when herds will come. */
import { DAY, MINUTE } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { createExceptions, type Calendars } from './exceptions.ts';
import { afterPause } from './pause-state.ts';
import type { Schedule } from './schedule.ts';
import { createTimetable, slotsFrom } from './timetable.ts';

export const BUCKET = 15 * MINUTE;

const MAX_SCHEDULES = 10_000;
const MAX_FIRES = 200_000;

export interface Forecasted {
  times: Schedule;
  calendars: Calendars;
}

export interface Forecast {
  /** The start of the first bucket, which holds the present moment. */
  from: number;
  counts: number[];
  /** A limit was reached, so the counts are too low. */
  truncated: boolean;
}

/**
 * `read` is how many items were read to find a batch's schedules. The limit applies to it, since reading is the cost.
 */
export async function forecast(
  batches: AsyncIterable<{ read: number; schedules: Forecasted[] }>,
  now: number,
): Promise<Forecast> {
  const from = now - (now % BUCKET);
  const counts = new Array<number>(DAY / BUCKET).fill(0);
  let schedulesRead = 0;
  let fires = 0;
  for await (const { read, schedules } of batches) {
    if (read > 0 && schedulesRead >= MAX_SCHEDULES) return { from, counts, truncated: true };
    schedulesRead += read;
    for (const schedule of schedules) {
      for (const time of fireTimes(schedule, now, from + DAY - 1)) {
        if (fires === MAX_FIRES) return { from, counts, truncated: true };
        fires += 1;
        const bucket = Math.floor((time - from) / BUCKET);
        counts[bucket] = (counts[bucket] ?? 0) + 1;
      }
    }
  }
  return { from, counts, truncated: false };
}

function* fireTimes({ times, calendars }: Forecasted, after: number, until: number): Generator<number> {
  try {
    const timetable = createTimetable(times);
    const exceptions = createExceptions(times, calendars);
    // Jitter can put the fire of a past slot in the future.
    for (const slot of slotsFrom(timetable, exceptions.next(afterPause(times, after - (times.offset ?? 0))), until)) {
      const time = timetable.fireTime(slot);
      if (time > after && !exceptions.reasonAt(slot) && !exceptions.doubtAt(slot)) yield time;
    }
  } catch (error) {
    // A stored entry that can no longer be evaluated does not fire.
    if (!(error instanceof InvalidInput)) throw error;
  }
}
