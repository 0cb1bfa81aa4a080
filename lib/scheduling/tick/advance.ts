/** Turns due schedules into `slot` messages on the build queue. lib/server/build-queue.ts receives them. */
import pMap from 'p-map';
import { InvalidInput } from '../../base/errors.ts';
import type { MessageOf } from '../../platform/aws/messages.ts';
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

/** The slots to queue for one schedule. */
interface Plan {
  timing: Timing;
  slots: TimedSlot[];
  /** Where the cursor goes once the slots are queued. */
  next: CursorState;
}

const CONCURRENCY = 16;

/**
 * Queues every slot inside the look-ahead, and only then moves the cursors. A crash in between sends a slot twice,
 * which the worker's claim absorbs; the other order would lose it.
 *
 * Returns the number of schedules that failed. Those are left for the next tick, and do not hold up the others.
 */
export async function advanceSchedules(context: Context, timings: Timing[]): Promise<number> {
  const { queues, log } = context;
  const failed = new Set<number>();
  const fail = ({ id, repoId }: Timing, error: unknown): undefined => {
    if (!failed.has(id)) log.error('schedule not advanced', { repoId, scheduleId: id, error });
    failed.add(id);
  };

  const planned = await pMap(
    timings,
    (timing) => planSlots(context, timing).catch((error: unknown) => fail(timing, error)),
    { concurrency: CONCURRENCY },
  );
  const plans = planned.filter((plan) => plan !== undefined);

  const outgoing = plans.flatMap(({ timing, slots }) =>
    slots.map((slot) => ({ timing, message: slotMessage(timing, slot), at: slot.at })),
  );
  for (const { item, cause } of await queues.sendAll('builds', outgoing)) fail(item.timing, cause);

  const sent = plans.filter(({ timing, slots }) => !failed.has(timing.id) && (slots.length > 0 || timing.unrecorded));
  await pMap(sent, (plan) => moveCursor(context, plan).catch((error: unknown) => fail(plan.timing, error)), {
    concurrency: CONCURRENCY,
  });
  return failed.size;
}

/** Lists a schedule's slots inside the look-ahead, after recording any that an outage has made too old to run. */
async function planSlots(context: Context, read: Timing): Promise<Plan | undefined> {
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
    // A stored entry can become invalid, as when its time zone is withdrawn. Unless paused, it would fail every tick.
    const note = `paused, because its entry can no longer be evaluated: ${error.message}`;
    await pauseWithNote(context, scheduleKey(read.repoId, read.id), note, ifTimingUnchanged(read));
    return undefined;
  }
}

function slotMessage({ repoId, id, retimedAt }: Timing, { slot, at }: TimedSlot): MessageOf<'slot'> {
  return { kind: 'slot', repoId, scheduleId: id, slot, at, since: retimedAt };
}

/** Does nothing if a save or another tick has changed the schedule since it was read. */
function moveCursor({ table }: Context, { timing, next }: Plan): Promise<boolean> {
  return table.tryUpdate<Schedule>(scheduleKey(timing.repoId, timing.id), {
    set: timingFields(timing, next),
    ...ifTimingUnchanged(timing),
  });
}
