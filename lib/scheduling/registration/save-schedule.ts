/** Adding and changing schedules. */
import { Conflict, Forbidden, InvalidInput, NotFound, Unavailable } from '../../base/errors.ts';
import { effectiveControls } from '../../formats/schedule-controls.ts';
import { checkDates, type ScheduleFields } from '../../formats/schedule-fields.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import type { Context } from '../../platform/context.ts';
import { nextNumber } from '../../platform/indexes.ts';
import { scheduleKey } from '../../platform/keys.ts';
import { claimName, findByName, releaseName } from '../../platform/names.ts';
import { isAllowed } from '../../tenants/repos/allowlist.ts';
import { authoredNow, fullName, type Repo } from '../../tenants/repos/repo.ts';
import { requireCalendars } from '../calendars/load.ts';
import { badgeTokenToStore, releaseBadgeToken } from '../badge/address.ts';
import { checkHostCalls } from '../fires/follow/check-host-calls.ts';
import { anchorToStore } from '../schedules/anchor.ts';
import { checkEntry, checkNotPast } from '../schedules/check-entry.ts';
import { afterPause, isPaused } from '../schedules/pause-state.ts';
import {
  ifTimingUnchanged,
  minimumInterval,
  SCHEDULE_DEFAULTS,
  SCHEDULE_LIST,
  scheduleBranch,
  timingFields,
  type Schedule,
} from '../schedules/schedule.ts';
import { confirmSeat, takeSeat } from '../schedules/seats.ts';
import { scheduleName } from '../schedules/store.ts';
import { jitterOffset } from '../schedules/timetable.ts';
import { advanceSchedules } from '../tick/advance.ts';
import { startExpecting } from '../watch/deadlines.ts';
import { withoutDeclared } from './declared-fields.ts';
import { applyPause, type PauseRequest } from './pause-changes.ts';
import { differIn, firstCursor, RECURRENCE_FIELDS, timingChanges } from './timing-changes.ts';

/** The fields that a save may set. Only a sync sets `source`. */
type Changeable = Exclude<keyof ScheduleFields, keyof PauseRequest> | 'source';

/** A field that is present and undefined is cleared. */
export type ScheduleChanges = Partial<Pick<Schedule, Changeable>> & PauseRequest;
export type NewSchedule = ScheduleChanges & Pick<Schedule, 'name' | 'entry'>;

export interface SaveOptions {
  /** An import fills a repo while that is inactive, so that two installations never fire the same slot. */
  allowInactiveRepo?: boolean;
  /** What a file declares is stored even if its repo may not run it. Its fires then give the reason. */
  isSync?: boolean;
  /** For a new schedule: its slots from this time until now are recorded as missed. */
  missedSince?: number;
}

export async function addSchedule(
  context: Context,
  repo: Repo,
  input: NewSchedule,
  actor: string,
  options: SaveOptions = {},
): Promise<Schedule> {
  const { table, clock, settings } = context;
  // The id comes first because `H` and the jitter are worked out from it.
  const id = await nextNumber(table, { pk: 'counter#schedules', sk: 'counter' });
  const draft: Schedule = {
    ...scheduleKey(repo.id, id),
    ...SCHEDULE_DEFAULTS,
    ...input,
    pausedUntil: undefined,
    id,
    repoId: repo.id,
    revision: 1,
    offset: jitterOffset(id, effectiveControls(input, settings).jitter),
    activeSince: clock.now(),
    runCount: 0,
    failures: 0,
    counted: {},
    listName: SCHEDULE_LIST,
    listOrder: id,
    ...authoredNow(context, actor),
  };
  draft.anchor = anchorToStore(draft, undefined, draft.activeSince);
  // A schedule from a file was checked when the file was read. It is stored even if its repo may not run it, and its
  // fires then give the reason.
  if (draft.source === 'api') {
    checkEntry(draft, settings.minInterval);
    // An import brings finished schedules along too.
    if (!options.allowInactiveRepo) checkNotPast(draft, draft.activeSince);
    checkControls(repo, draft);
    checkRepo(context, repo, options);
    await requireCalendars(context, repo.org, draft.except);
  }
  const mayHaveEnded = draft.source !== 'api' || options.allowInactiveRepo === true;
  Object.assign(draft, applyPause({ active: true }, input, draft, { now: draft.activeSince, mayHaveEnded }));
  draft.activeSince = afterPause(draft, draft.activeSince);
  await checkHostCalls(context, repo, draft, draft);

  const name = scheduleName(context, repo.id, draft.name);
  const hasName = await claimName(context, name, draft);
  if (!hasName) {
    if (draft.source !== 'api') throw new Unavailable(`an earlier save still holds the name ${draft.name}`);
    // Vela's way to switch a paused schedule back on is to add it again.
    const paused = await findByName(context, name);
    if (paused && isPaused(paused, clock.now()) && input.active) {
      return updateSchedule(context, repo, paused, input, actor, options);
    }
    throw nameTaken(repo, draft.name);
  }
  await takeSeat(context, repo, id).catch(async (error: unknown) => {
    await releaseName(context, name.key, id);
    throw error;
  });
  const schedule = {
    ...draft,
    ...(draft.active && timingFields(draft, firstCursor(draft, options.missedSince))),
    ...(await startExpecting(context, undefined, draft)),
    badgeToken: await badgeTokenToStore(context, draft),
  };
  await table.create(schedule);
  await Promise.all([confirmSeat(context, repo.id, id), queueAhead(context, schedule)]);
  return schedule;
}

/** Applies a user's changes. Refuses to change what a file declares: that is changed in the file. */
export function updateSchedule(
  context: Context,
  repo: Repo,
  schedule: Schedule,
  changes: ScheduleChanges,
  actor: string,
  options: SaveOptions = {},
): Promise<Schedule> {
  const { branch, ...others } = changes;
  // Sending back the branch that was shown must not stop a schedule from following the repo's default.
  const wanted: ScheduleChanges = branch === scheduleBranch(schedule, repo) ? others : changes;
  return saveSchedule(context, repo, schedule, withoutDeclared(schedule, wanted, context.settings), actor, options);
}

/** Applies changes from a user or a sync, and starts over if a tick or another save gets in between. */
export async function saveSchedule(
  context: Context,
  repo: Repo,
  { pk, sk, name }: Schedule,
  changes: ScheduleChanges,
  actor: string,
  options: SaveOptions = {},
): Promise<Schedule> {
  const { table, clock, settings } = context;
  const saved = await retryOnConflict(`the schedule "${name}"`, async () => {
    const before = await table.get<Schedule>({ pk, sk });
    if (!before) throw new NotFound(`the schedule "${name}" has just been removed`);
    const now = clock.now();
    const mayHaveEnded = options.isSync === true || options.allowInactiveRepo === true;
    const pause = applyPause(before, changes, { ...before, ...changes }, { now, mayHaveEnded });
    const after = { ...before, ...changes, ...pause, revision: before.revision + 1 };
    after.offset = jitterOffset(after.id, effectiveControls(after, settings).jitter);
    after.anchor = anchorToStore(after, before, now);
    // A pause that is given an end will resume without another save, so it is checked now.
    const resumed = after.active && (!before.active || (isPaused(before, now) && !isPaused(after, now)));
    const newEntry = differIn(RECURRENCE_FIELDS, before, after);
    if (resumed || (newEntry && after.source === 'api')) checkEntry(after, minimumInterval(after, settings));
    if (newEntry && after.source === 'api' && !options.allowInactiveRepo) checkNotPast(after, now);
    checkControls(repo, after);
    await checkHostCalls(context, repo, after, changes);
    if (resumed && !options.isSync) checkRepo(context, repo, options);
    if (!options.isSync && differIn(['except'], before, after)) await requireCalendars(context, repo.org, after.except);

    // A new cursor would skip slots that a late tick has yet to queue or record. So do the tick's work first, and
    // return undefined to start over.
    if (before.timing && (before.dueAt ?? now) <= now) {
      const failed = await advanceSchedules(context, [before.timing]);
      if (failed > 0) throw new Unavailable('slots that are due could not be queued, so nothing was saved; try again');
      return undefined;
    }
    if (after.name !== before.name) {
      const hasName = await claimName(context, scheduleName(context, repo.id, after.name), after);
      if (!hasName) throw nameTaken(repo, after.name);
    }
    const { revision, offset, anchor } = after;
    const updated = await table.update<Schedule>(before, {
      set: {
        ...changes,
        ...pause,
        ...timingChanges(before, after, now),
        ...(await startExpecting(context, before, after)),
        badgeToken: await badgeTokenToStore(context, after),
        revision,
        offset,
        anchor,
        updatedAt: now,
        updatedBy: actor,
      },
      ...ifTimingUnchanged({ revision: before.revision, cursor: before.timing?.cursor }),
    });
    if (updated && !updated.badge) await releaseBadgeToken(context, before);
    return updated;
  });
  await queueAhead(context, saved);
  return saved;
}

/**
 * Queues a saved schedule's nearest slots now, since the first may come before the next tick. If this fails, the next
 * tick finds that slot at the cursor, so it is late but not lost.
 */
async function queueAhead(context: Context, { timing }: Schedule): Promise<void> {
  if (timing) await advanceSchedules(context, [timing]);
}

function checkRepo({ settings }: Context, repo: Repo, { allowInactiveRepo }: SaveOptions): void {
  if (!isAllowed(settings.allowlist, repo)) {
    throw new Forbidden(`${fullName(repo)} is not on the allowlist; ask the operator to add it to BELFRY_ALLOWLIST`);
  }
  if (!repo.active && !allowInactiveRepo) throw new Conflict(`${fullName(repo)} is inactive; activate the repo first`);
}

export function checkControls(repo: Repo, schedule: ScheduleChanges): void {
  const { target } = schedule;
  checkDates(schedule);
  if (schedule.pipelineSchedule !== undefined && (target !== 'host' || schedule.inputs)) {
    throw new InvalidInput('pipeline_schedule: needs the target host, and no inputs, since GitLab keeps its own');
  }
  if (schedule.pipelineSchedule !== undefined && schedule.branches) {
    throw new InvalidInput('branches: cannot go with pipeline_schedule, since GitLab plays that on its own branch');
  }
  if (target === 'host' && repo.host === 'git') throw new InvalidInput('target: plain git has no CI to forward to');
}

function nameTaken(repo: Repo, name: string): Conflict {
  return new Conflict(
    `name: ${fullName(repo)} already has a schedule named "${name}"; update it, or pick another name`,
  );
}
