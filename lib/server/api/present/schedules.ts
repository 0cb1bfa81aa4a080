/** Turns stored items into what the API shows. */

import { toSeconds } from '../../../base/clock.ts';
import { InvalidInput } from '../../../base/errors.ts';
import { describeCron } from '../../../formats/cron/describe.ts';
import { effectiveControls } from '../../../formats/schedule-controls.ts';
import type { Settings } from '../../../platform/settings.ts';
import { roleIn, scopeOfRepo } from '../../../tenants/access/scope.ts';
import { fullName, type Authorship, type Repo } from '../../../tenants/repos/repo.ts';
import type { Fire } from '../../../scheduling/fires/fire.ts';
import { scheduleBranch, scheduleInputs, type Schedule } from '../../../scheduling/schedules/schedule.ts';
import { createTimetable, parseScheduleCron } from '../../../scheduling/schedules/timetable.ts';
import { listWarnings } from '../../../scheduling/schedules/warnings.ts';
import type { Call } from '../router.ts';
import type { FireJson, RepoJson, ScheduleJson } from '../shapes.ts';

type Viewpoint = Pick<Call, 'context' | 'request' | 'caller'>;

export const seconds = (time = 0): number => toSeconds(time);

function authorship(item: Authorship): Pick<RepoJson, `${'created' | 'updated'}_${'at' | 'by'}`> {
  return {
    created_at: seconds(item.createdAt),
    created_by: item.createdBy,
    updated_at: seconds(item.updatedAt),
    updated_by: item.updatedBy,
  };
}

export function presentRepo({ context, caller, request }: Viewpoint, repo: Repo): RepoJson {
  const { id, org, name, host, path, link, branch, active, state, problems = [] } = repo;
  return {
    ...{ id, org, name, full_name: fullName(repo), host, path, link, branch, active, state, problems },
    role: roleIn(caller, scopeOfRepo(repo)) ?? 'viewer',
    build_limit: repo.buildLimit ?? context.settings.buildLimit,
    monthly_limit: repo.monthlyLimit ?? context.settings.monthlyLimit,
    schedule_limit: repo.scheduleLimit ?? context.settings.scheduleLimit,
    run_workflows: repo.runWorkflows,
    fork_pull_requests: repo.forkPullRequests,
    has_clone_token: repo.cloneToken !== undefined,
    webhook_url: host === 'git' ? '' : `${request.url.origin}/webhooks/${host}`,
    synced_at: seconds(repo.syncedAt),
    sync_error: repo.syncError ?? '',
    ...(repo.importPending?.length ? { import_pending: repo.importPending } : {}),
    ...authorship(repo),
  };
}

export function presentSchedule(call: Viewpoint, repo: Repo, schedule: Schedule): ScheduleJson {
  const { id, name, entry, timezone, workflow, active, source, target, lastFire, lastRun } = schedule;
  return {
    ...{ id, repo: presentRepo(call, repo), name, entry, timezone, workflow, active, source, target },
    branch: scheduleBranch(schedule, repo),
    inputs: scheduleInputs(schedule),
    ...controls(schedule, call.context.settings),
    ...preview(schedule, call.context.clock.now()),
    ...authorship(schedule),
    scheduled_at: seconds(lastFire?.at),
    last_run_id: lastRun?.id ?? 0,
    run_count: schedule.runCount,
    error: lastFire?.error ?? '',
    warnings: listWarnings(schedule, call.context.clock.now()),
  };
}

function controls(schedule: Schedule, settings: Settings) {
  const { overlap, catchUp, jitter, skipUnchanged, pauseAfterFailures } = effectiveControls(schedule, settings);
  return {
    ...{ overlap, catch_up: catchUp, jitter: seconds(jitter), jitter_offset: seconds(schedule.offset) },
    ...{ skip_unchanged: skipUnchanged, pause_after_failures: pauseAfterFailures, failures: schedule.failures },
    ...{
      starts_at: seconds(schedule.startsAt),
      ends_at: seconds(schedule.endsAt),
      first_day: schedule.firstDay ?? '',
      last_day: schedule.lastDay ?? '',
      pause_note: schedule.pauseNote ?? '',
    },
  } satisfies Partial<ScheduleJson>;
}

/** A stored entry that can no longer be evaluated must still be shown, so that it can be mended. */
function preview(schedule: Schedule, now: number): Pick<ScheduleJson, 'description' | 'next_run' | 'ended'> {
  try {
    const next = createTimetable(schedule).next(now);
    return {
      description: describeCron(parseScheduleCron(schedule)),
      next_run: seconds(next),
      ended: next === undefined,
    };
  } catch (error) {
    if (error instanceof InvalidInput) return { description: error.message, next_run: 0, ended: false };
    throw error;
  }
}

export function presentFire(fire: Fire): FireJson {
  return {
    scheduled_for: seconds(fire.slot),
    outcome: fire.outcome,
    reason: fire.reason ?? '',
    run_id: fire.runId ?? null,
    run_status: fire.runStatus ?? null,
    backfill: fire.backfill === true,
    link: fire.link ?? '',
    count: fire.count ?? 1,
    until: seconds(fire.until ?? fire.slot),
    late_ms: fire.lateMs ?? null,
  };
}
