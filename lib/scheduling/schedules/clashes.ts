/**
 * Finds schedules whose forwards would clash. If a workflow is dispatched twice on one ref in the same second, Gitea
 * cancels the first build, and does not tell Belfry.
 */
import { posix } from 'node:path';
import { DAY, toIso } from '../../base/clock.ts';
import { InvalidInput } from '../../base/errors.ts';
import { sharedBranch } from '../../formats/branch-patterns.ts';
import type { Context } from '../../platform/context.ts';
import { SCHEDULE_PREFIX } from '../../platform/keys.ts';
import { findHostConfig } from '../../tenants/hosts/store.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { scheduleBranch, type Schedule } from './schedule.ts';
import { createTimetable, type Times } from './timetable.ts';

/** These keep the cost of a save from growing with its repo, or with how often its schedules fire. */
const MAX_SCHEDULES_READ = 1000;
const MAX_SLOTS_COMPARED = 20_000;
const HORIZON = 366 * DAY;

/** Warns of another schedule that forwards the same build in the same second. */
export async function checkClashes(context: Context, repo: Repo, schedule: Schedule): Promise<string[]> {
  if (schedule.target !== 'host' || !schedule.active) return [];
  const type = (await findHostConfig(context, repo.host))?.type;
  if (type !== 'gitea' && type !== 'forgejo') return [];

  const range = 'begins_with(#sk, :prefix)';
  const newestFirst = { partition: repo.pk, range, values: { prefix: SCHEDULE_PREFIX }, descending: true };
  // These hosts go by a workflow's file name alone.
  const file = posix.basename(schedule.workflow);
  const refsOf = (each: Schedule): string | string[] => each.branches ?? scheduleBranch(each, repo);
  const schedules = await context.table.query<Schedule>(newestFirst, MAX_SCHEDULES_READ);
  const sameFile = schedules.filter(
    (other) =>
      other.id !== schedule.id && other.active && other.target === 'host' && posix.basename(other.workflow) === file,
  );
  const sameBuild = sameFile
    .map((other) => ({ other, branch: sharedBranch(refsOf(schedule), refsOf(other), other.lastListed?.branches) }))
    .filter(({ branch }) => branch !== undefined);
  for (const { other, branch } of sameBuild) {
    const time = firstSharedTime(schedule, other, context.clock.now(), MAX_SLOTS_COMPARED / sameBuild.length);
    if (time === undefined) continue;
    return [
      `The schedule "${other.name}" also forwards ${file} on ${branch} in the same second, next at ${toIso(time)}. ` +
        'The host may cancel the first of the two builds. Give one of the schedules another time.',
    ];
  }
  return [];
}

/** Returns the first fire time after `now` that both schedules have. Gives up after looking at `maxSlots` slots. */
function firstSharedTime(one: Times, other: Times, now: number, maxSlots: number): number | undefined {
  let slotsLeft = maxSlots;
  const firstFireFrom = (times: Times, from: number): number => {
    const timetable = createTimetable(times);
    // Jitter can put the fire of an earlier slot at or after `from`.
    let slot = timetable.next(from - (times.offset ?? 0) - 1);
    while (slot !== undefined && slotsLeft > 0) {
      slotsLeft -= 1;
      if (timetable.fireTime(slot) >= from) return timetable.fireTime(slot);
      slot = timetable.next(slot);
    }
    return Infinity;
  };
  try {
    // Each schedule in turn jumps to its first fire at or after the other's, until they meet.
    let time = firstFireFrom(one, now + 1);
    while (time <= now + HORIZON) {
      const theirs = firstFireFrom(other, time);
      if (theirs === time) return time;
      time = theirs === Infinity ? Infinity : firstFireFrom(one, theirs);
    }
  } catch (error) {
    // A stored entry that can no longer be evaluated does not fire.
    if (!(error instanceof InvalidInput)) throw error;
  }
  return undefined;
}
