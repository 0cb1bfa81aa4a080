import pMap from 'p-map';
import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { scheduleKey } from '../../platform/keys.ts';
import { pauseWithNote } from '../schedules/pause.ts';
import {
  ifTimingUnchanged,
  timingFields,
  type CursorState,
  type Schedule,
  type Timing,
} from '../schedules/schedule.ts';
import { createTimetable, LOOK_AHEAD, slotsFrom, type TimedSlot } from '../schedules/timetable.ts';
import { isBehind, skipMissedSlots } from './outage.ts';

interface Plan {
  timing: Timing;
  slots: TimedSlot[];
  /** What lies beyond the look-ahead. */
  next: CursorState;
}

const CONCURRENCY = 16;

/**
 * Queues every slot inside the look-ahead, and only then moves the cursors. A crash in between sends a slot twice,
 * which the worker's claim absorbs; the other order would lose it.
 *
 * Answers with the number of schedules that a fault has left for the next tick. They hold up no others.
 */
export async function advanceSchedules(context: Context, timings: Timing[]): Promise<number> {
  const { queues, table, log } = context;
  const failed = new Set<number>();
  const fail = ({ id, repoId }: Timing, error: unknown): undefined => {
    if (!failed.has(id)) log.error('schedule not advanced', { repoId, scheduleId: id, error });
    failed.add(id);
  };

  const planOne = (timing: Timing): Promise<Plan | undefined> =>
    plan(context, timing).catch((error: unknown) => fail(timing, error));
  const plans = (await pMap(timings, planOne, { concurrency: CONCURRENCY })).filter((plan) => plan !== undefined);

  const outgoing = plans.flatMap(({ timing, slots }) =>
    slots.map(({ slot, at }) => ({
      timing,
      message: {
        kind: 'slot',
        repoId: timing.repoId,
        scheduleId: timing.id,
        slot,
        at,
        since: timing.retimedAt,
      } as const,
      at,
    })),
  );
  for (const { item, cause } of await queues.sendAll('builds', outgoing)) fail(item.timing, cause);

  const move = ({ timing, next }: Plan): Promise<unknown> =>
    table
      .tryUpdate<Schedule>(scheduleKey(timing.repoId, timing.id), {
        set: timingFields(timing, next),
        ...ifTimingUnchanged(timing),
      })
      .catch((error: unknown) => fail(timing, error));
  const sent = plans.filter(({ timing, slots }) => !failed.has(timing.id) && (slots.length > 0 || timing.unrecorded));
  await pMap(sent, move, { concurrency: CONCURRENCY });
  return failed.size;
}

async function plan(context: Context, read: Timing): Promise<Plan | undefined> {
  try {
    const timing = isBehind(read, context.clock.now()) ? await skipMissedSlots(context, read) : read;
    if (!timing) return undefined;
    const timetable = createTimetable(timing);
    const horizon = context.clock.now() + LOOK_AHEAD;
    const slots = [...slotsFrom(timetable, timing.cursor, horizon)].map((slot) => ({
      slot,
      at: timetable.fireTime(slot),
    }));
    const last = slots.at(-1);
    const cursor = last ? timetable.next(last.slot) : timing.cursor;
    const { carried } = timing;
    if (carried && carried.at <= horizon) return { timing, slots: [carried, ...slots], next: { cursor } };
    return { timing, slots, next: { cursor, carried } };
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    // An entry can go bad in storage, as when a time zone is withdrawn. Left in the index it would fail every tick.
    const note = `paused, because its entry can no longer be evaluated: ${error.message}`;
    await pauseWithNote(context, scheduleKey(read.repoId, read.id), note, ifTimingUnchanged(read));
    return undefined;
  }
}
