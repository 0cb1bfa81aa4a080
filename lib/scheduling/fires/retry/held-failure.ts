/**
 * A forwarded build's failure is held on its fire, uncounted, while a retry is pending or under way. It is let go when a
 * later attempt ends. If the retry comes to nothing, it is counted after all.
 */
import { toIso } from '../../../base/clock.ts';
import type { TableExpression } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import type { BuildResult } from '../../../platform/host.ts';
import { deadlineFields } from '../../../platform/indexes.ts';
import { repoKey } from '../../../platform/keys.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { IF_RETRY_PENDING } from '../../../execution/runs/retry-state.ts';
import type { Schedule } from '../../schedules/schedule.ts';
import { readScheduleFor } from '../branches/state.ts';
import { countBuildResult } from '../counts.ts';
import type { Fire } from '../fire.ts';
import { publishBuild } from '../notices/publish.ts';
import { planRetry } from './rules.ts';

const NOTHING_HELD = { rerunning: undefined, heldFailure: undefined, droppingRetry: undefined };

/** A write condition for planning or starting a retry. */
export const IF_NOT_DROPPING = 'attribute_not_exists(#droppingRetry)';

/** Returns what a new result of a fire's build changes in the fire's retries. Does no I/O. */
export function retryFieldsAfter(
  { clock, settings }: Context,
  { repo, schedule }: { repo: Repo; schedule: Schedule | undefined },
  fire: Fire,
  result: BuildResult,
): Partial<Fire> {
  const isRetry = fire.heldFailure !== undefined || undefined;
  const attempt = fire.runStatus || isRetry ? (fire.attempt ?? 1) + 1 : 1;
  // A person's rerun of a build whose result has been counted gets no retries.
  const isOwnAttempt = attempt === 1 || isRetry;
  const plan = (): Pick<Fire, 'retryAt' | 'retryDropped'> | undefined => {
    if (result.status !== 'failure' || !isOwnAttempt) return undefined;
    if (fire.droppingRetry) return { retryDropped: fire.droppingRetry };
    return schedule && planRetry({ schedule, repo, settings, now: clock.now() }, { ...fire, attempt });
  };
  const { retryAt, retryDropped } = plan() ?? {};
  const fields = { attempt, isRetry, retryAt, retryDropped, ...NOTHING_HELD };
  if (retryAt === undefined) return fields;
  // Until the fire is `forwarded`, its deadline is a lease. Storing that outcome sets another, which finds the retry.
  const deadline = fire.outcome === 'forwarded' && deadlineFields(fire.scheduleId, retryAt);
  return { ...fields, heldFailure: result, ...deadline };
}

/** A write condition: the retry is as it was when the fire was read, either pending or begun by the same try. */
export function ifRetryUnchanged({ rerunning, attempt }: Fire): TableExpression {
  return rerunning
    ? { if: '#rerunning = :rerunning', values: { rerunning } }
    : { if: `#attempt = :attempt AND ${IF_RETRY_PENDING}`, values: { attempt } };
}

/**
 * Stores the decision to drop a retry, before the failure is counted. Without it, a try that died after counting would
 * leave the next to decide anew, and a schedule that was resumed meanwhile would retry a failure that has been told.
 * Returns false if the fire is no longer as `unchanged` says.
 */
export function beginDrop(
  { table }: Context,
  fire: Fire,
  reason: string,
  unchanged: TableExpression,
): Promise<boolean> {
  return table.tryUpdate<Fire>(fire, { set: { droppingRetry: reason }, ...unchanged });
}

/** Gives up a fire's retry, and counts the failure. Storing comes last, because nothing comes back to the fire then. */
export async function releaseFailure(context: Context, fire: Fire, reason: string): Promise<void> {
  const { table, log } = context;
  const { heldFailure, repoId, scheduleId } = fire;
  if (!heldFailure || !(await beginDrop(context, fire, reason, ifRetryUnchanged(fire)))) return;
  const [repo, schedule] = await Promise.all([table.get<Repo>(repoKey(repoId)), readScheduleFor(context, fire)]);
  if (schedule) await countBuildResult(context, schedule, fire, heldFailure);

  const stored = await table.update<Fire>(fire, {
    set: { runStatus: 'failure', durationMs: heldFailure.durationMs, retryDropped: reason, ...NOTHING_HELD },
    ...ifRetryUnchanged(fire),
  });
  if (!stored) return;
  log.info('retry dropped', { repoId, scheduleId, slot: toIso(fire.slot), reason });
  await publishBuild(context, stored, heldFailure, { repo, schedule });
}
