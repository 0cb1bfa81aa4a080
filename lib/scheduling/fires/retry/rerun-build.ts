/** Starting the pending retry of a forwarded build, through its host's rerun call. A retry is never a second forward. */
import { toIso } from '../../../base/clock.ts';
import { Parked, Throttled, Unavailable, UserError } from '../../../base/errors.ts';
import { randomToken } from '../../../base/ids.ts';
import { effectiveControls } from '../../../formats/schedule-controls.ts';
import type { Key } from '../../../platform/aws/table.ts';
import type { Context } from '../../../platform/context.ts';
import { NoAnswer } from '../../../platform/host.ts';
import { deadlineFields } from '../../../platform/indexes.ts';
import { repoKey } from '../../../platform/keys.ts';
import { isKeptForFires } from '../../../tenants/hosts/budget/budget.ts';
import { takeTurn as takeBudgetTurn } from '../../../tenants/hosts/budget/turns.ts';
import { loadHost } from '../../../tenants/hosts/registry.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { pendingRetryTime } from '../../../execution/runs/retry-state.ts';
import type { Schedule } from '../../schedules/schedule.ts';
import { readScheduleFor } from '../branches/state.ts';
import type { Fire } from '../fire.ts';
import { recordResult } from '../follow/results.ts';
import { FIRST_POLL_AFTER, isNewResult } from '../follow/rules.ts';
import { findUnfinishedBuilds, takeTurn } from '../forward-controls.ts';
import { IF_NOT_DROPPING, ifRetryUnchanged, releaseFailure } from './held-failure.ts';
import { findObstacle, SCHEDULE_REMOVED, whyTooLate } from './rules.ts';

/** Makes one try for the event worker. A retry that has to wait keeps its deadline, which brings another. */
export async function retryBuild(context: Context, key: Key): Promise<void> {
  const { table, clock, log } = context;
  const fire = await table.get<Fire>(key);
  const retryAt = fire && pendingRetryTime(fire);
  if (!fire || retryAt === undefined || clock.now() < retryAt) return;
  if (fire.droppingRetry) return releaseFailure(context, fire, fire.droppingRetry);
  const [repo, schedule] = await Promise.all([table.get<Repo>(repoKey(fire.repoId)), readScheduleFor(context, fire)]);
  if (!repo || !schedule) return releaseFailure(context, fire, SCHEDULE_REMOVED);

  try {
    const reason = whyTooLate(retryAt, clock.now()) ?? (await tryRetry(context, repo, schedule, fire));
    if (reason) await releaseFailure(context, fire, reason);
  } catch (error) {
    if (error instanceof UserError) return releaseFailure(context, fire, error.message);
    if (error instanceof Parked || !(error instanceof Unavailable)) throw error;
    const fields = { repoId: repo.id, scheduleId: fire.scheduleId, slot: toIso(fire.slot), reason: error.message };
    log[error instanceof Throttled ? 'info' : 'warn']('retry postponed', fields);
  }
}

/** Returns a reason if the retry is to be dropped. */
async function tryRetry(context: Context, repo: Repo, schedule: Schedule, fire: Fire): Promise<string | undefined> {
  const { settings, clock } = context;
  const source = { schedule, repo, settings, now: clock.now() };
  const failed = { ...fire, attempt: fire.attempt ?? 1 };
  const early = findObstacle(source, failed, []);
  if (early?.kind === 'drop') return early.reason;
  const host = (await loadHost(context, repo)).api?.builds;
  const { buildId } = fire;
  if (!host?.rerun || buildId === undefined) return `the host "${repo.host}" has no call to rerun a build`;
  if (!fire.sent) return 'Belfry had stopped following the build';
  if (!(await mayUseCredential(context, repo, fire))) return undefined;

  // Somebody may have rerun the build on the host meanwhile. That attempt then takes the retry's place.
  const build = await host.get(repo, buildId);
  if (!build) return 'the host no longer shows the build';
  if (!build.result || isNewResult(fire, build.result)) {
    await (build.result ? recordResult(context, repo, fire, build.result) : markRerunning(context, fire));
    return undefined;
  }

  const mayOverlap = effectiveControls(schedule, settings).overlap === 'allow';
  const others = mayOverlap ? [] : await findUnfinishedBuilds(context, repo, fire, schedule);
  const obstacle = findObstacle(source, failed, others);
  if (obstacle) return obstacle.kind === 'drop' ? obstacle.reason : undefined;

  const { rerun } = host;
  await rerunOnce(context, fire, async () => {
    // The fire is marked before the turn is taken. So a slot either sees an unfinished build, or competes for the turn.
    if (!mayOverlap) await takeTurn(context, fire, schedule);
    await rerun(repo, buildId);
  });
  return undefined;
}

/** Slots come first on a credential. After them, retries take turns as forwards do. */
async function mayUseCredential(context: Context, repo: Repo, fire: Fire): Promise<boolean> {
  const { table, clock } = context;
  // The turns that retries hold count as a backlog too, which must not keep those retries from using them.
  const hasTurn = (fire.turnAt ?? 0) >= (fire.retryAt ?? 0);
  if (!hasTurn && (await isKeptForFires(context, repo))) return false;
  const turnAt = await takeBudgetTurn(context, repo, { turnAt: hasTurn ? fire.turnAt : undefined, isAlone: true });
  if (turnAt <= clock.now()) return true;
  const waiting = { turnAt, ...deadlineFields(fire.scheduleId, turnAt) };
  await table.tryUpdate<Fire>(fire, { set: waiting, ...ifRetryUnchanged(fire) });
  throw new Parked(`the retry waits for its turn at ${toIso(turnAt)}`, turnAt - clock.now());
}

/**
 * Makes the call at most once. The fire is marked first, and the mark is removed only if nothing can have started. After
 * a crash or a lost answer, the polls of the marked fire show whether the host has a new attempt.
 */
async function rerunOnce(context: Context, fire: Fire, call: () => Promise<void>): Promise<void> {
  const { table, log } = context;
  const marked = await markRerunning(context, fire);
  if (!marked) return;
  const ids = { repoId: fire.repoId, scheduleId: fire.scheduleId, slot: toIso(fire.slot) };
  try {
    await call();
    log.info('retry started', { ...ids, attempt: (fire.attempt ?? 1) + 1 });
  } catch (error) {
    if (error instanceof NoAnswer) return log.warn('retry not confirmed', { ...ids, reason: error.message });
    if (error instanceof UserError) return releaseFailure(context, marked, `the host refused: ${error.message}`);
    if (error instanceof Unavailable) {
      const pending = { rerunning: undefined, runStatus: fire.runStatus, durationMs: fire.durationMs };
      await table.tryUpdate<Fire>(fire, { set: pending, ...ifRetryUnchanged(marked) });
    }
    throw error;
  }
}

/** Takes away the fire's result, so that it is followed again from now. Returns undefined if another try has done so. */
function markRerunning({ table, clock }: Context, fire: Fire): Promise<Fire | undefined> {
  const now = clock.now();
  const rerunning = randomToken();
  const pending = ifRetryUnchanged(fire);
  return table.update<Fire>(fire, {
    set: {
      rerunning,
      runStatus: undefined,
      durationMs: undefined,
      heardAt: undefined,
      sent: fire.sent && { ...fire.sent, at: now },
      ...deadlineFields(fire.scheduleId, now + FIRST_POLL_AFTER),
    },
    // This try's own token is accepted, because the SDK repeats a write whose reply was lost.
    if: `${pending.if} AND ${IF_NOT_DROPPING} OR #rerunning = :rerunning`,
    values: { ...pending.values, rerunning },
  });
}
