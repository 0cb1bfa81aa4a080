/** Warnings about what will probably go wrong with a schedule. A warning never stops a save. */
import { isDeepStrictEqual } from 'node:util';
import { SECOND, toIso } from '../../base/clock.ts';
import { InvalidInput, Unavailable, UserError } from '../../base/errors.ts';
import { truncate } from '../../base/text.ts';
import { withTimeout } from '../../base/timeout.ts';
import type { Context } from '../../platform/context.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { checkExpectation } from '../watch/warnings.ts';
import { checkBuild } from './check-build.ts';
import { checkClashes } from './clashes.ts';
import type { Schedule } from './schedule.ts';
import { createTimetable, scheduleBounds, scheduleRecurrence } from './timetable.ts';

/** The schedule has been saved by the time of the checks, so the reply must not wait for a git host that hangs. */
const HOST_TIMEOUT = 5 * SECOND;
/** The schedule's item is read at each slot, so it has to stay small. */
const MAX_WARNING_LENGTH = 600;

/** Returns warnings about a schedule's times as of now, and those that `checkSchedule` last stored. Does no I/O. */
export function listWarnings(schedule: Schedule, now: number): string[] {
  return [...checkTimes(schedule, now), ...(schedule.buildWarnings ?? [])];
}

/** Asks the host about a schedule that has just been saved, and keeps what it finds on the schedule. Never throws. */
export async function checkSchedule(context: Context, repo: Repo, schedule: Schedule): Promise<Schedule> {
  const { table, log } = context;
  const runCheck = (subject: string, check: Promise<string[]>): Promise<string[]> =>
    withTimeout(check, HOST_TIMEOUT, `no answer came within ${HOST_TIMEOUT / SECOND} s`).catch((error: unknown) => {
      const isReadable = error instanceof UserError || error instanceof Unavailable;
      if (!isReadable) log.error('schedule not checked', { scheduleId: schedule.id, error });
      return [`${subject} could not be checked: ${isReadable ? error.message : "see the server's log"}`];
    });
  const found = await Promise.all([
    runCheck('The branch and workflow', checkBuild(context, repo, schedule)),
    runCheck("The repo's other schedules", checkClashes(context, repo, schedule)),
    runCheck('expect_success_within', checkExpectation(context, repo, schedule)),
  ]);
  const warnings = found.flat().map((warning) => truncate(warning, MAX_WARNING_LENGTH));
  if (isDeepStrictEqual(warnings, schedule.buildWarnings ?? [])) return schedule;

  const buildWarnings = warnings.length > 0 ? warnings : undefined;
  // A later save may have fixed the cause while the host was being asked.
  const notSavedSince = { if: '#revision = :revision', values: { revision: schedule.revision } };
  await table.tryUpdate<Schedule>(schedule, { set: { buildWarnings }, ...notSavedSince }).catch((error: unknown) => {
    log.warn('warnings not stored', { scheduleId: schedule.id, error });
  });
  return { ...schedule, buildWarnings };
}

/** The second test covers the time between a slot and the record of its fire. */
function hasHadSlot(schedule: Schedule, slot: number): boolean {
  const { lastFire, active, activeSince, retimedAt = 0 } = schedule;
  if (lastFire?.slot === slot) return true;
  return active && slot > Math.max(activeSince, retimedAt) && createTimetable(schedule).names(slot);
}

function checkTimes(schedule: Schedule, now: number): string[] {
  try {
    const recurrence = scheduleRecurrence(schedule);
    const timetable = createTimetable(schedule);
    if (timetable.next(now) !== undefined) return [...recurrence.warnings];
    // A single run that has had its slot has finished as intended.
    if (recurrence.kind === 'at' && hasHadSlot(schedule, recurrence.time)) return [];
    const { start, end } = scheduleBounds(schedule);
    const next = recurrence.next(Math.max(now, start - 1));
    let cause = next === undefined ? '' : `: it ends at ${toIso(end)}, and the entry next names ${toIso(next)}`;
    if (recurrence.kind === 'at' && next === undefined) {
      cause = `: its time, ${toIso(recurrence.time)}, ${recurrence.time <= now ? 'has passed' : 'is before its start'}`;
    }
    return [...recurrence.warnings, `The schedule has no slot left, so it will not fire${cause}.`];
  } catch (error) {
    // A stored entry can become invalid, as when its zone is withdrawn. Its schedule must still be shown.
    if (error instanceof InvalidInput) return [error.message];
    throw error;
  }
}
