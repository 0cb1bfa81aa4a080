/** The likely cause of a silence, as far as the table shows it. No host is asked, because it may be the cause. */
import { toIso } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import { sortableNumber } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { fireKey, repoKey, runKey } from '../../platform/keys.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { whyNoScheduledRuns } from '../../tenants/repos/runnable.ts';
import { allRunners } from '../../execution/fleet/registry.ts';
import { describeWait } from '../../execution/fleet/wait.ts';
import { listJobs } from '../../execution/runs/job.ts';
import type { Run } from '../../execution/runs/run.ts';
import { isOver } from '../../execution/runs/state.ts';
import { loadExceptions } from '../calendars/load.ts';
import { isBuild, isOpen, type Fire } from '../fires/fire.ts';
import { pauseState } from '../schedules/pause-state.ts';
import { describeFailedRun } from './failure.ts';
import { watchedBranch, type WatchedSchedule } from './state.ts';
import type { AlertDetails } from './tell.ts';

/** Enough to hold the last two slots of a schedule with the most branches. */
const FIRES_READ = 110;

export async function describeSilence(
  context: Context,
  schedule: WatchedSchedule,
  since: number,
): Promise<AlertDetails> {
  const { expectSuccessWithin = 0, lastPass } = schedule;
  const cause = await findCause(context, schedule, since);
  const last = lastPass ? ` (the last success was at ${toIso(lastPass.at)})` : '';
  return {
    ...cause,
    reason: `no build has succeeded for ${formatDuration(expectSuccessWithin)}${last}: ${cause.reason}`,
  };
}

async function findCause(context: Context, schedule: WatchedSchedule, since: number): Promise<AlertDetails> {
  const { table, settings, clock } = context;
  const { active, pauseNote, pausedUntil } = pauseState(schedule, clock.now());
  const until = pausedUntil === undefined ? '' : ` until ${toIso(pausedUntil)}`;
  if (!active) return { reason: `the schedule is paused${until}${pauseNote ? `: ${pauseNote}` : ''}` };
  const repo = await table.get<Repo>(repoKey(schedule.repoId));
  if (!repo) return { reason: 'the repo was removed' };
  const repoReason = whyNoScheduledRuns(repo, settings);
  if (repoReason) return { reason: repoReason };

  const [build, slot] = await Promise.all([
    describeLastBuild(context, schedule),
    describeLastSlot(context, schedule, since),
  ]);
  // The slots after a hung build are skipped or wait, so both may be needed to see the cause.
  if (build && slot) return { ...build, reason: `${build.reason}; ${slot.reason}` };
  const known = build ?? slot;
  if (known) return known;
  const next = (await loadExceptions(context, repo.org, schedule)).next(clock.now());
  return { reason: next === undefined ? 'the schedule has no slot left' : `its next slot is not until ${toIso(next)}` };
}

/** Undefined if there is no build, or the last one succeeded. */
async function describeLastBuild(context: Context, schedule: WatchedSchedule): Promise<AlertDetails | undefined> {
  const { table } = context;
  const { lastRun } = schedule;
  if (!lastRun) return undefined;
  if (lastRun.id) {
    const run = await table.get<Run>(runKey(lastRun.id));
    return run && run.status !== 'success' ? describeRun(context, run) : undefined;
  }
  const fire = await table.get<Fire>(fireKey(schedule.id, lastRun.slot, watchedBranch(schedule)));
  if (!fire || fire.runStatus === 'success') return undefined;
  const { slot, link, runStatus, reason } = fire;
  const state = runStatus
    ? `ended as ${runStatus}`
    : reason
      ? `was accepted, but ${reason}`
      : 'has not ended on the host';
  return { slot, link, reason: `the build of ${toIso(slot)} ${state}` };
}

async function describeRun(context: Context, run: Run): Promise<AlertDetails> {
  const { id: runId, number, status, cancelled } = run;
  if (status === 'failure') return describeFailedRun(context, run);
  const details = { runId, slot: run.schedule?.slot };
  if (isOver(status)) return { ...details, reason: `run ${number} was ${status}${cancelled ? `: ${cancelled}` : ''}` };

  const now = context.clock.now();
  const jobs = await listJobs(context, runId);
  const running = jobs.find((job) => job.status === 'running');
  if (running) {
    const time = formatDuration(now - (running.startedAt ?? running.queuedAt));
    const reason = `a job of run ${number} has been on the runner "${running.runner?.name}" for ${time}`;
    return { ...details, job: running.name, reason };
  }
  const waiting = jobs.find((job) => job.status === 'waiting');
  if (!waiting) return { ...details, reason: `run ${number} has not ended` };
  const why = describeWait(waiting, await allRunners(context), now);
  return { ...details, job: waiting.name, reason: `run ${number} is waiting for a runner: ${why}` };
}

/** Undefined if no slot has come during the silence, or the last one started a build. */
async function describeLastSlot(
  { table }: Context,
  schedule: WatchedSchedule,
  since: number,
): Promise<AlertDetails | undefined> {
  const range = { range: '#sk >= :since', values: { since: sortableNumber(since) }, descending: true };
  const fires = await table.query<Fire>({ partition: fireKey(schedule.id, since).pk, ...range }, FIRES_READ);
  // A slot that has only just been claimed has no reason yet, and explains nothing.
  const fire = fires.find(
    (each) => (each.branch === undefined || each.branch === watchedBranch(schedule)) && (each.reason || isBuild(each)),
  );
  if (!fire || isBuild(fire)) return undefined;
  const state = isOpen(fire) ? 'has not started' : `is ${fire.outcome}`;
  return { slot: fire.slot, reason: `the slot of ${toIso(fire.slot)} ${state}: ${fire.reason}` };
}
