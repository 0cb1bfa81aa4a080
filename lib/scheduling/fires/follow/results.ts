/** The three ways in which following ends: with the build's result, with no build, or without an answer. */
import { toIso } from '../../../base/clock.ts';
import { formatDuration } from '../../../base/duration.ts';
import type { Context } from '../../../platform/context.ts';
import type { BuildResult } from '../../../platform/host.ts';
import { NOT_DUE } from '../../../platform/indexes.ts';
import { fullName, type Repo } from '../../../tenants/repos/repo.ts';
import { watchFailedStart, watchUnseenBuild } from '../../watch/results.ts';
import { readScheduleFor } from '../branches/state.ts';
import { countBuildResult, countLostForward, countUnseenBuild } from '../counts.ts';
import type { Fire } from '../fire.ts';
import { publishBuild, publishFire } from '../notices/publish.ts';
import { beginDrop, IF_NOT_DROPPING, releaseFailure, retryFieldsAfter } from '../retry/held-failure.ts';
import { countedStatus } from '../retry/rules.ts';
import { isNewResult, SEARCH_FOR, type FollowedFire } from './rules.ts';

/**
 * Records how a fire's build ended. A rerun on the host replaces the result, and a repeated or late webhook does not.
 * A failure that is to be retried is not counted yet.
 *
 * Storing comes after counting, because nothing comes back to a fire that has its result. The fire keeps its deadline,
 * which may still be the lease of the worker that forwarded it. The next review removes it.
 */
export async function recordResult(context: Context, repo: Repo, fire: Fire, result: BuildResult): Promise<void> {
  const { status, durationMs, finishedAt = 0 } = result;
  if (!isNewResult(fire, result)) return;
  const schedule = await readScheduleFor(context, fire);
  const retry = retryFieldsAfter(context, { repo, schedule }, fire, result);
  // Each result raises `attempt`. One that was judged before another was stored could plan a retry a second time.
  const sameAttempt = {
    if: fire.attempt === undefined ? 'attribute_not_exists(#attempt)' : '#attempt = :attempt',
    values: { attempt: fire.attempt },
  };
  const startOver = async (): Promise<void> => {
    const current = await context.table.get<Fire>(fire);
    return current && recordResult(context, repo, current, result);
  };
  if (retry.retryDropped && !(await beginDrop(context, fire, retry.retryDropped, sameAttempt))) return startOver();
  if (schedule && !retry.heldFailure) {
    await countBuildResult(context, schedule, fire, { ...result, status: countedStatus(retry, status) });
  }

  const stored = await context.table.update<Fire>(fire, {
    set: { runStatus: status, durationMs, finishedAt, buildAttempt: result.attempt, reason: '', ...retry },
    ...sameAttempt,
    ...(retry.heldFailure && { if: `${sameAttempt.if} AND ${IF_NOT_DROPPING}` }),
  });
  if (!stored) return startOver();
  const names = { repo: fullName(repo), schedule: schedule?.name, scheduleId: fire.scheduleId };
  context.log.info('forwarded build ended', { ...names, slot: toIso(fire.slot), branch: fire.branch, status });
  await publishBuild(context, stored, result, { repo, schedule });
}

/** Makes an `unknown` fire `failed`, because the host has no build for it. Only a backfill or a redrive sends it again. */
export async function settleAsNotStarted(context: Context, repo: Repo, fire: FollowedFire): Promise<void> {
  const reason = `the forward got no answer, and ${formatDuration(SEARCH_FOR)} later the host had no build for it`;
  const schedule = await readScheduleFor(context, fire);
  // The alert comes first, because nothing comes back to a fire that is settled.
  if (schedule) await watchFailedStart(context, schedule, fire, reason);
  const settled = await context.table.update<Fire>(fire, {
    set: { outcome: 'failed', reason, sent: undefined, ...NOT_DUE },
    if: '#outcome = :unknown AND #sending = :sending AND attribute_not_exists(#accepted)',
    values: { unknown: 'unknown', sending: fire.sending },
  });
  if (!settled) return;
  await publishFire(context, settled, { repo, schedule });
  if (schedule) await countLostForward(context, schedule, fire);
}

/** Leaves a fire without a result, and says why. The host's webhook can still bring one. */
export async function stopFollowing(context: Context, fire: FollowedFire, why: string): Promise<void> {
  if (fire.heldFailure) return releaseFailure(context, fire, `the result of the retry is not known: ${why}`);
  const reason = fire.accepted ? `its result is not known: ${why}` : `${fire.reason}; ${why}`;
  const schedule = await readScheduleFor(context, fire);
  // As above, the alert comes first.
  if (schedule && fire.accepted) await watchUnseenBuild(context, schedule, fire);
  if (schedule && !fire.accepted) await watchFailedStart(context, schedule, fire, reason);
  const isStopped = await context.table.tryUpdate<Fire>(fire, {
    set: { sent: undefined, reason },
    if: '#sending = :sending AND attribute_exists(#sent) AND attribute_not_exists(#runStatus)',
    values: { sending: fire.sending },
  });
  if (schedule && isStopped && fire.accepted) await countUnseenBuild(context, schedule, fire);
}

/** Alerts for an `unknown` fire whose search is overdue because the host cannot be asked. The search goes on. */
export async function reportDoubt(context: Context, { pk, sk }: Fire, why: string): Promise<void> {
  // The poll may have found the build before it failed.
  const fire = await context.table.get<Fire>({ pk, sk });
  if (!fire || fire.accepted) return;
  const schedule = await readScheduleFor(context, fire);
  if (schedule) await watchFailedStart(context, schedule, fire, `${fire.reason}; ${why}`);
}
