/** `overlap` and `skip_unchanged` for a slot that is forwarded. A schedule that sets neither makes no request here. */
import { SECOND, toIso } from '../../base/clock.ts';
import { Unavailable } from '../../base/errors.ts';
import { randomToken } from '../../base/ids.ts';
import { effectiveControls } from '../../formats/schedule-controls.ts';
import type { Context } from '../../platform/context.ts';
import { fireKey } from '../../platform/keys.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { resolveHead } from '../schedules/head.ts';
import type { Schedule } from '../schedules/schedule.ts';
import type { Fire, ForwardingSchedule, Outcome, Wait } from './fire.ts';
import { checkOnBuild } from './follow/poll.ts';
import { isFollowed } from './follow/rules.ts';
import { decideOverlap, type Unfinished } from './overlap.ts';

type UnfinishedFire = Fire & Unfinished;

/** Returns the outcome of a slot that its controls skip, or what it has to wait for. Undefined if it may be forwarded. */
export async function applyForwardControls(
  context: Context,
  fire: Fire,
  repo: Repo,
  schedule: ForwardingSchedule,
): Promise<Outcome | Wait | undefined> {
  const { overlap, skipUnchanged } = effectiveControls(schedule, context.settings);
  if (overlap === 'allow' && !skipUnchanged) return undefined;

  // The host is asked, so that a webhook that is lost or late does not decide what becomes of this slot.
  const unfinished = await findUnfinishedBuilds(context, repo, fire, schedule);
  const decision = decideOverlap(overlap, fire, schedule, unfinished);
  if (decision.kind === 'skip') return { outcome: 'skipped', reason: decision.reason };
  if (decision.kind === 'wait') return { waitFor: decision.waitFor };

  const unchanged = skipUnchanged && !fire.backfill && (await outcomeIfUnchanged(context, repo, schedule));
  if (unchanged) return unchanged;

  if (decision.kind === 'replace') {
    await cancelBuilds(context, repo, unfinished);
    // A cancelled build may take a while to stop.
    const [stopping] = await findUnfinished(context, repo, unfinished);
    if (stopping) return { waitFor: stopping.name };
  }
  if (overlap !== 'allow') await takeTurn(context, fire, schedule);
  return undefined;
}

/** Returns the schedule's other builds that have not ended. One whose retry is only pending has ended. */
export async function findUnfinishedBuilds(
  context: Context,
  repo: Repo,
  fire: Fire,
  schedule: ForwardingSchedule,
): Promise<UnfinishedFire[]> {
  return findUnfinished(context, repo, await readEarlierFires(context, fire, schedule));
}

/** The fire that last had the turn, and the newest that was forwarded. They differ after a backfill or under `allow`. */
async function readEarlierFires({ table }: Context, fire: Fire, schedule: ForwardingSchedule): Promise<Fire[]> {
  const slots = [...new Set([schedule.turn?.slot, schedule.lastRun?.slot])];
  const keys = slots.flatMap((slot) =>
    slot === undefined || slot === fire.slot ? [] : [fireKey(schedule.id, slot, fire.branch)],
  );
  return (await table.getMany<Fire[]>(keys)).filter((earlier) => earlier !== undefined);
}

/** A fire that is still `pending`, or in doubt, may yet prove to have a build. So it counts as unfinished. */
async function findUnfinished(context: Context, repo: Repo, fires: Fire[]): Promise<UnfinishedFire[]> {
  const unfinished: UnfinishedFire[] = [];
  for (const fire of fires) {
    const isUnfinished = isFollowed(fire)
      ? !(await checkOnBuild(context, repo, fire))
      : fire.outcome === 'pending' && !fire.runStatus;
    if (isUnfinished) unfinished.push({ ...fire, name: `the build of ${toIso(fire.slot)}` });
  }
  return unfinished;
}

async function outcomeIfUnchanged(context: Context, repo: Repo, schedule: Schedule): Promise<Outcome | undefined> {
  // The schedule is read again, because the host may just have told of a success.
  const success = (await context.table.get<ForwardingSchedule>(schedule))?.lastBuildSuccess;
  if (!success || success.commit !== (await resolveHead(context, repo, schedule)).commit) return undefined;
  return {
    outcome: 'skipped',
    reason: `nothing has changed since the build of ${toIso(success.slot)} succeeded`,
    cause: 'unchanged',
  };
}

/** A build that has not been found yet, or that the host cannot cancel, is waited for. */
async function cancelBuilds(context: Context, repo: Repo, fires: Fire[]): Promise<void> {
  const cancel = (await loadHost(context, repo)).api?.builds?.cancel;
  for (const { buildId } of fires) {
    if (buildId !== undefined) await cancel?.(repo, buildId);
  }
}

/** Two slots may both have found no unfinished build. This write lets one go on, and the other is judged again. */
export async function takeTurn({ table }: Context, { slot }: Fire, schedule: ForwardingSchedule): Promise<void> {
  const token = randomToken();
  const isUnchanged = schedule.turn ? '#turn.#token = :previous' : 'attribute_not_exists(#turn)';
  const isTaken = await table.tryUpdate<ForwardingSchedule>(schedule, {
    set: { turn: { slot, token } },
    // This try's own token is accepted, because the SDK repeats a write whose reply was lost.
    if: `${isUnchanged} OR #turn.#token = :token`,
    values: { previous: schedule.turn?.token, token },
  });
  if (!isTaken) throw new Unavailable('another slot of the schedule is being forwarded', { retryAfter: SECOND });
}
