/** Warnings about an `expect_success_within` that would alert for nothing, or tell nobody. */
import { DAY, toIso } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import type { Context } from '../../platform/context.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { destinationsCovering, pickDestinations } from '../alerts/destination.ts';
import { loadExceptions } from '../calendars/load.ts';
import type { Exceptions } from '../schedules/exceptions.ts';
import type { Schedule } from '../schedules/schedule.ts';

/** A year has both clock changes, and every length of month. */
const LOOK_AHEAD = 366 * DAY;
/** Bounds the search for a short interval. At the shortest, 5m, it still covers a weekend. */
const MAX_STEPS = 4000;

/** The search takes too long to repeat whenever a schedule is shown, so a save makes it and stores the warning. */
export async function checkExpectation(context: Context, repo: Repo, schedule: Schedule): Promise<string[]> {
  const within = schedule.expectSuccessWithin;
  const gap = within && findGap(await loadExceptions(context, repo.org, schedule), context.clock.now(), within);
  if (!gap) return [];
  const cause = `the slot of ${toIso(gap.slot)} is followed by ${formatDuration(gap.length)} without one`;
  const advice = 'Allow more than that, or it will alert although nothing is wrong';
  return [`expect_success_within is ${formatDuration(within)}, but ${cause}. ${advice}.`];
}

/** This warning is not stored, so that it goes as soon as a destination is added. */
export async function warnIfNobodyIsTold(context: Context, repo: Repo, schedule: Schedule): Promise<string[]> {
  const { expectSuccessWithin, alerts } = schedule;
  if (!expectSuccessWithin) return [];
  if (pickDestinations(await destinationsCovering(context, repo), alerts).picked.length > 0) return [];
  const advice = alerts ? "Name one in the schedule's alerts" : 'Add one with `belfry add alert`';
  return [`expect_success_within will tell nobody, because no alert destination covers the schedule. ${advice}.`];
}

/** Returns the first slot after which none comes for `length` or longer. A schedule's last slot is not one. */
function findGap(
  timetable: Pick<Exceptions, 'next'>,
  from: number,
  length: number,
): { slot: number; length: number } | undefined {
  let slot = timetable.next(from);
  const until = (slot ?? 0) + LOOK_AHEAD;
  for (let steps = 0; slot !== undefined && slot < until && steps < MAX_STEPS; steps++) {
    // No gap between two slots is longer than their distance, so the slots between two near ones can be passed over.
    const ahead = timetable.next(slot + Math.floor(length / 2));
    const next = ahead !== undefined && ahead - slot < length ? ahead : timetable.next(slot);
    if (next !== undefined && next - slot >= length) return { slot, length: next - slot };
    slot = next;
  }
  return undefined;
}
