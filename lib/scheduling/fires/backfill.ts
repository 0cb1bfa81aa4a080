/** Backfills: starting the builds of past slots on request. This does not move the cursor. */
import pMap from 'p-map';
import { toIso } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import { InvalidInput } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { refuseToStart, whyNoScheduledRuns } from '../../tenants/repos/runnable.ts';
import { loadExceptions } from '../calendars/load.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { createTimetable, slotsFrom } from '../schedules/timetable.ts';
import { startedNothing, type Fire } from './fire.ts';
import { firesBetween, reopenFire } from './store.ts';

export interface Backfilled {
  slot: number;
  /** Set if the slot has listed its branches. */
  branch?: string;
  action: 'run' | 'keep';
  /** The slot's outcome before the backfill, if it had a fire. */
  outcome: Fire['outcome'] | undefined;
  /** Why the slot is kept although it started nothing: it is excepted, or a calendar is missing. */
  reason?: string;
}

const MAX_BACKFILL = 500;
/** Each of these slots may have 50 fires to read and reopen, all within one request. */
const MAX_BACKFILL_WITH_BRANCHES = 50;

/**
 * Runs the slots of a past range that started no build. The slots are those of the schedule's present entry, and each
 * builds the present head of its branch. A slot that has listed its branches keeps that list, and any other lists them now.
 */
export async function backfill(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  { from, to, dryRun }: { from: number; to: number; dryRun: boolean },
): Promise<Backfilled[]> {
  const { clock, settings, queues } = context;
  const now = clock.now();
  refuseToStart(whyNoScheduledRuns(repo, settings));
  checkRange(from, to, now, settings.retention);
  const slots = slotsToBackfill(schedule, from, to, now);

  const fires = await firesBetween(context, schedule.id, from, Math.min(to, now));
  const bySlot = Map.groupBy(fires, ({ slot }) => slot);
  const exceptions = await loadExceptions(context, repo.org, schedule);
  const identity = { repoId: repo.id, scheduleId: schedule.id };
  const reopen = async ({ slot, branch, outcome }: Omit<Backfilled, 'action'>): Promise<Backfilled> => {
    if (outcome && !startedNothing(outcome)) return { slot, branch, outcome, action: 'keep' };
    const reason = exceptions.reasonAt(slot) ?? exceptions.doubtAt(slot);
    if (reason) return { slot, branch, outcome, action: 'keep', reason };
    if (dryRun) return { slot, branch, outcome, action: 'run' };
    const isReopened = await reopenFire(context, { ...identity, slot, branch });
    return { slot, branch, outcome, action: isReopened ? 'run' : 'keep' };
  };
  const candidates = slots.flatMap((slot) => candidatesOf(slot, bySlot.get(slot)));
  const plan = await pMap(candidates, reopen, { concurrency: 16 });
  // A reopened fire is due at once, so the next sweep sends any message that the queue refuses here.
  const messages = plan
    .filter(({ action }) => action === 'run')
    .map(({ slot, branch }) => ({ message: { kind: 'slot', ...identity, slot, branch } as const }));
  if (!dryRun) await queues.sendAll('builds', messages);
  return plan;
}

/** A listed branch without a fire is about to get one, and so counts as pending. */
function candidatesOf(slot: number, fires: Fire[] = []): Omit<Backfilled, 'action'>[] {
  const fireOf = (branch?: string): Fire | undefined => fires.find((fire) => fire.branch === branch);
  const own = fireOf();
  if (!own?.listed) return [{ slot, outcome: own?.outcome }];
  return own.listed.branches.map((branch) => ({ slot, branch, outcome: fireOf(branch)?.outcome ?? 'pending' }));
}

function checkRange(from: number, to: number, now: number, retention: number): void {
  if (to < from) throw new InvalidInput('to: is before from');
  if (from > now) {
    throw new InvalidInput('from: is in the future; a backfill runs past slots, and a number is read as Unix seconds');
  }
  if (from < now - retention) {
    const kept = `fires are kept for ${formatDuration(retention)}, so Belfry no longer knows what ran`;
    throw new InvalidInput(`from: ${kept} before ${toIso(now - retention)}`);
  }
}

function slotsToBackfill(schedule: Schedule, from: number, to: number, now: number): number[] {
  const timetable = createTimetable(schedule);
  const limit = schedule.branches ? MAX_BACKFILL_WITH_BRANCHES : MAX_BACKFILL;
  const slots: number[] = [];
  for (const slot of slotsFrom(timetable, timetable.next(from - 1), now)) {
    if (slot > to) break;
    slots.push(slot);
    if (slots.length > limit) throw new InvalidInput(`the range has more than ${limit} slots; split it`);
  }
  return slots;
}
