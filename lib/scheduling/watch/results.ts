/** What the outcomes of slots and the results of builds mean for alerts. fires/counts.ts reports each of them here. */
import { toIso } from '../../base/clock.ts';
import type { Update } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import type { Run } from '../../execution/runs/run.ts';
import { raiseAlert } from '../alerts/raise.ts';
import type { Fire, ForwardingSchedule, Outcome } from '../fires/fire.ts';
import { describeFailedBuild, describeFailedRun } from './failure.ts';
import {
  afterFailure,
  afterSuccess,
  afterTroubledSlot,
  afterUnchangedSlot,
  afterUnseenBuild,
  type Change,
} from './rules.ts';
import { withStateOf, type SlotTrouble, type WatchedSchedule } from './state.ts';
import { buildAlert, changeState, type AlertDetails, type Describe } from './tell.ts';

/** A backfill builds the branch as it is at its own time, so its result is as new as that. */
function startOf({ reopenedAt, slot }: Fire): number {
  return reopenedAt ?? slot;
}

/** Alerts for a slot that starts no build. Whoever asks for a backfill sees its outcomes, so those raise none. */
export async function watchOutcome(
  context: Context,
  schedule: WatchedSchedule,
  fire: Fire,
  outcome: Outcome,
): Promise<void> {
  if (fire.backfill) return;
  const cause = outcome.outcome === 'skipped' ? outcome.cause : outcome.outcome;
  const details = { slot: fire.slot, reason: outcome.reason, branch: fire.branch };
  if (cause === 'failed' || cause === 'repo-gone') await watchFailedStart(context, schedule, fire, outcome.reason);
  if (cause === 'missed') await watchTroubledSlot(context, schedule, 'missed', details);
  if (cause === 'limit') await watchTroubledSlot(context, schedule, 'refused', details);
  if (cause === 'unchanged') await watchUnchangedSlot(context, schedule, fire, outcome.reason);
}

/** A slot that `skip_unchanged` skips ends a silence, and a failure to start builds. */
async function watchUnchangedSlot(
  context: Context,
  schedule: WatchedSchedule,
  fire: Fire,
  reason: string,
): Promise<void> {
  const details = { slot: fire.slot, reason };
  if (schedule.expectSuccessWithin) {
    await storeSuccess(context, schedule, { set: { unchangedAt: context.clock.now() } }, details);
  }
  await changeState(
    context,
    schedule,
    (state) => afterUnchangedSlot(state, startOf(fire)),
    () => details,
  );
  const whole = troubledWhole(schedule);
  if (whole) await watchUnchangedSlot(context, whole, fire, reason);
}

/** A schedule with `branches` is itself failing or silent only while its slots reach no branch, so any branch ends that. */
function troubledWhole(view: WatchedSchedule): WatchedSchedule | undefined {
  const whole: WatchedSchedule | undefined = view.whole;
  return whole?.failing || whole?.silent !== undefined ? whole : undefined;
}

/** A slot could not start its build, or Belfry has not been able to find out whether it did. */
export async function watchFailedStart(
  context: Context,
  schedule: WatchedSchedule,
  fire: Fire,
  reason: string,
): Promise<void> {
  // A slot that found no branch says nothing about the present once a newer one has found some.
  const isOutdated = !schedule.whole && fire.slot < (schedule.lastListed?.slot ?? 0);
  if (fire.backfill || isOutdated) return;
  const failure = { startedAt: startOf(fire), hasBuild: false };
  const describe: Describe = () => ({ slot: fire.slot, reason });
  await changeState(context, schedule, (state) => afterFailure(state, failure), describe);
}

export function watchFailedRun(context: Context, schedule: WatchedSchedule, run: Run): Promise<void> {
  const failure = { startedAt: run.createdAt, hasBuild: true };
  const describe: Describe = () => describeFailedRun(context, run);
  return changeState(context, schedule, (state) => afterFailure(state, failure), describe);
}

export function watchFailedBuild(context: Context, schedule: WatchedSchedule, fire: Fire): Promise<void> {
  const failure = { startedAt: startOf(fire), hasBuild: true };
  const describe: Describe = () => describeFailedBuild(context, fire);
  return changeState(context, schedule, (state) => afterFailure(state, failure), describe);
}

/** Makes `update`, which counts a successful run, and tells of a recovery. */
export function storeRunSuccess(
  context: Context,
  schedule: WatchedSchedule,
  run: Run,
  update: Update<WatchedSchedule>,
): Promise<void> {
  const reason = `run ${run.number} succeeded${run.attempt > 1 ? ` at attempt ${run.attempt}` : ''}`;
  const details = { slot: run.schedule?.slot, runId: run.id, reason };
  return storePass(context, schedule, run.createdAt, update, details);
}

/** Makes `update`, which counts a successful build on a host, and tells of a recovery. */
export function storeBuildSuccess(
  context: Context,
  schedule: WatchedSchedule,
  fire: Fire,
  update: Update<ForwardingSchedule>,
): Promise<void> {
  const details = { slot: fire.slot, link: fire.link, reason: `the build of ${toIso(fire.slot)} succeeded` };
  return storePass(context, schedule, startOf(fire), update, details);
}

export function watchUnseenBuild(context: Context, schedule: WatchedSchedule, fire: Fire): Promise<void> {
  const reason = `the host accepted the build of ${toIso(fire.slot)}, but does not show its result`;
  const describe: Describe = () => ({ slot: fire.slot, link: fire.link, reason });
  return changeState(context, schedule, (state) => afterUnseenBuild(state, startOf(fire)), describe);
}

/**
 * Tells once of an outage, which has several `missed` summaries if excepted days divide it. The tick repeats this until
 * it has noted that the outage is recorded.
 */
export async function watchOutage(
  context: Context,
  schedule: WatchedSchedule,
  [first, ...later]: Fire[],
): Promise<void> {
  if (!first) return;
  const more = later.reduce((sum, { count = 1 }) => sum + count, 0);
  const reason = `${first.reason}${more ? `; it also missed ${more} later slot(s)` : ''}`;
  await raiseAlert(context, buildAlert(schedule, 'missed', ['outage', first.slot], { slot: first.slot, reason }));
}

async function storePass(
  context: Context,
  schedule: WatchedSchedule,
  startedAt: number,
  update: Update<WatchedSchedule>,
  details: AlertDetails,
): Promise<void> {
  const lastPass = { startedAt: Math.max(startedAt, schedule.lastPass?.startedAt ?? 0), at: context.clock.now() };
  await storeSuccess(context, schedule, { ...update, set: { ...update.set, lastPass } }, details);
  const whole = troubledWhole(schedule);
  if (whole) await storePass(context, whole, startedAt, {}, details);
}

/**
 * The write returns the schedule's state, so a healthy schedule needs no other request. It also settles the race with
 * an older failure: either this sees that failure, or the failure sees this success.
 */
async function storeSuccess(
  context: Context,
  schedule: WatchedSchedule,
  update: Update<WatchedSchedule>,
  details: AlertDetails,
): Promise<void> {
  const { table } = context;
  // An earlier try may have made the write, and died before the recovery.
  const item = (await table.update<WatchedSchedule>(schedule, update)) ?? (await table.get<WatchedSchedule>(schedule));
  if (item) await changeState(context, withStateOf(schedule, item), afterSuccess, () => details);
}

function watchTroubledSlot(
  context: Context,
  schedule: WatchedSchedule,
  kind: SlotTrouble,
  details: AlertDetails & { slot: number },
): Promise<void> {
  const decide = (state: WatchedSchedule): Change | undefined => afterTroubledSlot(state, kind, details.slot);
  return changeState(context, schedule.whole ?? schedule, decide, () => details);
}
