/** Starting a schedule's builds on request: one now, or a backfill of past slots. Neither moves the cursor. */
import pMap from 'p-map';
import { SECOND, toIso } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import { InvalidInput } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import type { Context } from '../../platform/context.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { refuseToStart, whyNoScheduledRuns } from '../../tenants/repos/runnable.ts';
import type { Run } from '../../execution/runs/run.ts';
import { startRun } from '../../execution/runs/start.ts';
import type { Schedule } from '../schedules/schedule.ts';
import { createTimetable, slotsFrom } from '../schedules/timetable.ts';
import { startedNothing, type Fire, type Outcome } from './fire.ts';
import { claimBuild } from './follow/build-claims.ts';
import { sendToHost } from './forward.ts';
import { buildRunRequest } from './start-run.ts';
import { firesBetween, reopenFire } from './store.ts';

export interface Backfilled {
  slot: number;
  action: 'run' | 'keep';
  /** The slot's outcome before the backfill, if it had a fire. */
  outcome: Fire['outcome'] | undefined;
}

const MAX_BACKFILL = 500;
/** The API's function has less time than a worker. */
const FORWARD_TIMEOUT = 20 * SECOND;

/**
 * Starts or forwards one build, without a fire. Works on a paused schedule too. The repo's limits apply, but `overlap`
 * and `skip_unchanged` do not.
 */
export async function runNow(context: Context, repo: Repo, schedule: Schedule, actor: string): Promise<Run | Outcome> {
  refuseToStart(whyNoScheduledRuns(repo, context.settings));
  if (schedule.target === 'host') return forwardNow(context, repo, schedule);
  const request = await buildRunRequest(context, repo, schedule, context.clock.now());
  return startRun(context, repo, { ...request, origin: `manual/${randomToken()}`, actor });
}

/** The build is not followed, but it is claimed, so that no fire mistakes it for its own. */
async function forwardNow(context: Context, repo: Repo, schedule: Schedule): Promise<Outcome> {
  const outcome = await sendToHost(context, repo, schedule, FORWARD_TIMEOUT);
  if (outcome.outcome !== 'forwarded' || outcome.buildId === undefined) return outcome;
  // The build has started, and an error would invite the caller to start another.
  await claimBuild(context, { repoId: repo.id, id: outcome.buildId, isNamed: true }, randomToken()).catch(
    (error: unknown) => context.log.warn('build not claimed', { scheduleId: schedule.id, error }),
  );
  return outcome;
}

/**
 * Runs the slots of a past range that started no build. The slots are those of the schedule's present entry, and each
 * builds the present head of its branch.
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
  const outcomes = new Map(fires.map((fire) => [fire.slot, fire.outcome]));
  const identity = { repoId: repo.id, scheduleId: schedule.id };
  const reopen = async (slot: number): Promise<Backfilled> => {
    const outcome = outcomes.get(slot);
    if (outcome && !startedNothing(outcome)) return { slot, outcome, action: 'keep' };
    if (dryRun) return { slot, outcome, action: 'run' };
    const isReopened = await reopenFire(context, { ...identity, slot });
    return { slot, outcome, action: isReopened ? 'run' : 'keep' };
  };
  const plan = await pMap(slots, reopen, { concurrency: 16 });
  // A reopened fire is due at once, so the next sweep sends any message that the queue refuses here.
  const messages = plan
    .filter(({ action }) => action === 'run')
    .map(({ slot }) => ({ message: { kind: 'slot', ...identity, slot } as const }));
  if (!dryRun) await queues.sendAll('builds', messages);
  return plan;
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
  const slots: number[] = [];
  for (const slot of slotsFrom(timetable, timetable.next(from - 1), now)) {
    if (slot > to) break;
    slots.push(slot);
    if (slots.length > MAX_BACKFILL) throw new InvalidInput(`the range has more than ${MAX_BACKFILL} slots; split it`);
  }
  return slots;
}
