/**
 * What a schedule with `branches` remembers of each branch. Every branch has an item of its own, with the attributes
 * that a schedule without `branches` keeps on itself.
 *
 * The code that handles a branch's fire is given a view: the schedule's settings, with the branch's state and the key of
 * the branch's item. So overlap, `skip_unchanged` and the counts work for each branch without knowing of branches.
 */
import { toSeconds } from '../../../base/clock.ts';
import type { Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { scheduleKey } from '../../../platform/keys.ts';
import type { Schedule } from '../../schedules/schedule.ts';
import { WATCH_FIELDS, type WatchState } from '../../watch/state.ts';
import type { ForwardingSchedule, Slot } from '../fire.ts';

/** The attributes that a view takes from the branch's item, and never from the schedule. */
const STATE_FIELDS = [
  'runCount',
  'failures',
  'counted',
  'lastRun',
  'lastFire',
  'lastSuccess',
  'lastBuildSuccess',
  'waitingSlot',
  'turn',
  ...WATCH_FIELDS,
] as const;

interface BranchState extends Key, Pick<ForwardingSchedule & WatchState, (typeof STATE_FIELDS)[number]> {
  /** The schedule's `activeSince` when `failures` began to count. A resume changes it, and so resets every branch. */
  activeSince: number;
  createdAt: number;
  expiresAt: number;
}

function stateKey(scheduleId: number, branch: string): Key {
  return { pk: `branches#${scheduleId}`, sk: branch };
}

/** Returns the schedule as one of its branches sees it. */
export function branchView(schedule: Schedule, branch: string, state?: BranchState): Schedule {
  return {
    ...schedule,
    ...Object.fromEntries(STATE_FIELDS.map((field) => [field, state?.[field]])),
    ...stateKey(schedule.id, branch),
    runCount: state?.runCount ?? 0,
    failures: state?.activeSince === schedule.activeSince ? state.failures : 0,
    counted: state?.counted ?? {},
    branch,
    branchSince: state?.createdAt,
    branches: undefined,
    // An edit may have set this since the slot's branches were listed. Each of them would play the same pipeline.
    pipelineSchedule: undefined,
    isBranchView: true,
    whole: schedule,
  };
}

/** Reads the schedule of a fire or a run: the view of its branch if it has one. Undefined if the schedule is gone. */
export async function readScheduleFor(
  { table }: Context,
  { repoId, scheduleId, branch }: Omit<Slot, 'slot'>,
): Promise<Schedule | undefined> {
  const key = scheduleKey(repoId, scheduleId);
  if (branch === undefined) return (await table.getMany<[Schedule]>([key]))[0];
  const [schedule, state] = await table.getMany<[Schedule, BranchState]>([key, stateKey(scheduleId, branch)]);
  return schedule && branchView(schedule, branch, state);
}

/** Returns the views of the branches that the schedule's newest slot listed. */
export async function listBranchViews({ table }: Context, schedule: Schedule): Promise<Schedule[]> {
  const branches = (schedule.branches && schedule.lastListed?.branches) ?? [];
  const states = await table.getMany<BranchState[]>(branches.map((branch) => stateKey(schedule.id, branch)));
  return branches.map((branch, index) => branchView(schedule, branch, states[index]));
}

/**
 * Returns a branch's view, and makes sure that its item exists and outlasts the schedule's next slot. The item of a
 * branch that is no longer built thus expires.
 */
export async function openBranch(context: Context, schedule: Schedule, branch: string): Promise<Schedule> {
  const { table, clock, settings } = context;
  const { activeSince } = schedule;
  const key = stateKey(schedule.id, branch);
  const nextSlot = Math.max(clock.now(), schedule.timing?.cursor ?? 0);
  const state = await table.update<BranchState>(key, {
    set: { expiresAt: toSeconds(nextSlot + settings.retention) },
    assign: [
      '#createdAt = if_not_exists(#createdAt, :now)',
      '#counted = if_not_exists(#counted, :none)',
      '#failures = if_not_exists(#failures, :zero)',
      '#activeSince = if_not_exists(#activeSince, :activeSince)',
    ],
    values: { none: {}, zero: 0, activeSince, now: clock.now() },
    upsert: true,
  });
  if (state && state.activeSince !== activeSince) {
    const reset = { set: { failures: 0, activeSince }, if: '#activeSince = :old', values: { old: state.activeSince } };
    await table.tryUpdate<BranchState>(key, reset);
  }
  return branchView(schedule, branch, state);
}
