/** After an outage of the tick: records the slots that are too old to run as `missed`, one fire for each range. */
import { SECOND, toIso } from '../../base/clock.ts';
import { FUNCTIONS } from '../../platform/aws/resources.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey, scheduleKey } from '../../platform/keys.ts';
import { fullName, type Repo } from '../../tenants/repos/repo.ts';
import { loadExceptions } from '../calendars/load.ts';
import type { Fire } from '../fires/fire.ts';
import { publishFire } from '../fires/notices/publish.ts';
import { firesBetween, recordMissed } from '../fires/store.ts';
import { createExceptions, NO_CALENDARS, type Exceptions } from '../schedules/exceptions.ts';
import { groupIntoRanges, missedFrom } from '../schedules/missed.ts';
import {
  catchUpRules,
  ifTimingUnchanged,
  timingFields,
  type Outage,
  type Schedule,
  type Timing,
} from '../schedules/schedule.ts';
import { createTimetable, GRACE, slotsFrom } from '../schedules/timetable.ts';
import { watchOutage } from '../watch/results.ts';

const OUTAGES_KEPT = 10;

/** Whether the cursor is further behind than the grace period, or an outage's summary may be unwritten. */
export function isBehind(timing: Timing, now: number): boolean {
  const { unrecorded, cursor } = timing;
  return unrecorded !== undefined || (cursor !== undefined && createTimetable(timing).fireTime(cursor) < now - GRACE);
}

/**
 * Moves a cursor past the slots that are too old to run, and records them as missed. Returns the timing to continue
 * from, or undefined if a save or another tick has changed the schedule.
 *
 * The cursor moves first, in one write with a note of the range that it passed. When ticks race, that write decides
 * which of them records the range. The note lets the next tick write the summary if this one dies.
 */
export async function skipMissedSlots(context: Context, { repoId, id }: Timing): Promise<Timing | undefined> {
  const { table, clock, settings } = context;
  // The index may be stale, and a summary must never rest on an old cursor.
  const schedule = await table.get<Schedule>(scheduleKey(repoId, id));
  const timing = schedule?.timing;
  if (!timing) return undefined;
  if (timing.unrecorded) await recordOutage(context, schedule, timing.unrecorded);
  if (timing.cursor === undefined) return timing;

  const timetable = createTimetable(timing);
  const exceptions = await exceptionsOf(context, schedule);
  const missed = missedFrom(timetable, timing.cursor, clock.now(), catchUpRules(schedule, exceptions, settings));
  if (!missed) return timing;
  const outage = { from: missed.from, until: missed.until, foundAt: clock.now() };
  const error = `missed ${missed.count} slot(s) up to ${toIso(outage.until)}: Belfry was not running`;
  const moved = await table.update<Schedule>(schedule, {
    set: {
      ...timingFields(timing, { ...timing, cursor: timetable.next(outage.until), unrecorded: outage }),
      outages: [...(schedule.outages ?? []), outage].slice(-OUTAGES_KEPT),
      ...(missed.count > 0 && { lastFire: { slot: outage.until, at: clock.now(), error } }),
    },
    ...ifTimingUnchanged(timing),
  });
  if (moved) await recordOutage(context, schedule, outage);
  return moved?.timing;
}

async function exceptionsOf(context: Context, schedule: Schedule): Promise<Exceptions> {
  const repo = schedule.except && (await context.table.get<Repo>(repoKey(schedule.repoId)));
  return repo ? loadExceptions(context, repo.org, schedule) : createExceptions(schedule, NO_CALENDARS);
}

/** Stores and publishes the summaries of an outage, leaving out slots that have their own fire. Safe to repeat. */
async function recordOutage(context: Context, schedule: Schedule, outage: Outage): Promise<void> {
  const { from, until, foundAt, reason } = outage;
  const timetable = createTimetable(schedule);
  // Fires that a later backfill created are ignored, so that a repeat of this function finds the same ranges.
  const fires = await firesBetween(context, schedule.id, from, until);
  const slotsWithFire = new Set(
    fires.filter((fire) => !fire.backfill || fire.claimedAt <= foundAt).map((fire) => fire.slot),
  );
  const repo = await context.table.get<Repo>(repoKey(schedule.repoId));
  // The tick that found the outage may have died between storing a summary and publishing it.
  const mayBeUnpublished = context.clock.now() - foundAt > FUNCTIONS.tick.timeoutSeconds * SECOND;
  const slots = slotsFrom(timetable, from, timetable.fireTime(until));
  const missed: Fire[] = [];
  for (const range of groupIntoRanges(slots, slotsWithFire, await exceptionsOf(context, schedule))) {
    const { summary, isNew } = await recordMissed(context, schedule, range, reason);
    if (isNew || mayBeUnpublished) await publishFire(context, summary, { repo, schedule });
    if (summary.outcome !== 'missed') continue;
    missed.push(summary);
    if (!isNew) continue;
    const ids = { repo: repo && fullName(repo), schedule: schedule.name, scheduleId: schedule.id };
    context.log.warn('slots missed', { ...ids, slot: toIso(range.from), count: range.count });
    context.metrics.add('FiresMissed', range.count);
  }
  await watchOutage(context, schedule, missed);
}
