/** Starting a schedule's builds on request. Neither moves its cursor. */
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
import { sendToHost } from './forward.ts';
import { buildRunRequest } from './start-run.ts';
import { firesBetween, reopenFire } from './store.ts';

export interface Backfilled {
  slot: number;
  action: 'run' | 'keep';
  /** Before the backfill. */
  outcome: Fire['outcome'] | undefined;
}

const MAX_BACKFILL = 500;
/** The API's function has less time than a worker. */
const FORWARD_TIMEOUT = 20 * SECOND;

/** Works on a paused schedule too. The repo's limits apply, but not `overlap` or `skip_unchanged`. */
export async function runNow(context: Context, repo: Repo, schedule: Schedule, actor: string): Promise<Run | Outcome> {
  refuseToStart(whyNoScheduledRuns(repo, context.settings));
  if (schedule.target === 'host') return sendToHost(context, repo, schedule, FORWARD_TIMEOUT);
  const request = await buildRunRequest(context, repo, schedule, context.clock.now());
  return startRun(context, repo, { ...request, origin: `manual/${randomToken()}`, actor });
}

/** Runs the slots of a past range that started nothing, by the schedule's present entry and at its branch's head. */
export async function backfill(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  { from, to, dryRun }: { from: number; to: number; dryRun: boolean },
): Promise<Backfilled[]> {
  const { clock, settings, queues } = context;
  const now = clock.now();
  refuseToStart(whyNoScheduledRuns(repo, settings));
  if (to < from) throw new InvalidInput('to: is before from');
  if (from > now)
    throw new InvalidInput('from: is in the future; a backfill runs past slots, and a number is read as Unix seconds');
  if (from < now - settings.retention) {
    const kept = `fires are kept for ${formatDuration(settings.retention)}, so Belfry no longer knows what ran`;
    throw new InvalidInput(`from: ${kept} before ${toIso(now - settings.retention)}`);
  }
  const timetable = createTimetable(schedule);
  const slots: number[] = [];
  for (const slot of slotsFrom(timetable, timetable.next(from - 1), now)) {
    if (slot > to) break;
    if (slots.push(slot) > MAX_BACKFILL)
      throw new InvalidInput(`the range has more than ${MAX_BACKFILL} slots; split it`);
  }

  const outcomes = new Map(
    (await firesBetween(context, schedule.id, from, Math.min(to, now))).map((fire) => [fire.slot, fire.outcome]),
  );
  const identity = { repoId: repo.id, scheduleId: schedule.id };
  const decide = async (slot: number): Promise<Backfilled> => {
    const outcome = outcomes.get(slot);
    const runs =
      (!outcome || startedNothing(outcome)) && (dryRun || (await reopenFire(context, { ...identity, slot })));
    return { slot, outcome, action: runs ? 'run' : 'keep' };
  };
  const plan = await pMap(slots, decide, { concurrency: 16 });
  // What the queue refuses, the sweep sends: a reopened fire is due at once.
  const messages = plan
    .filter(({ action }) => action === 'run')
    .map(({ slot }) => ({ message: { kind: 'slot', ...identity, slot } as const }));
  if (!dryRun) await queues.sendAll('builds', messages);
  return plan;
}
