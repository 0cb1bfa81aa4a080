/** Turns stored schedules and fires into what the API shows. */

import { InvalidInput } from '../../../base/errors.ts';
import { effectiveControls } from '../../../formats/schedule-controls.ts';
import { describeRecurrence } from '../../../formats/times/describe.ts';
import type { Settings } from '../../../platform/settings.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { loadCalendars } from '../../../scheduling/calendars/load.ts';
import { warnOfUnknownDestinations } from '../../../scheduling/alerts/unknown-names.ts';
import { exceptWarnings } from '../../../scheduling/calendars/warnings.ts';
import type { ShownFire } from '../../../scheduling/fires/fire.ts';
import { anchoredSlot } from '../../../scheduling/schedules/anchor.ts';
import { createExceptions, describeWithExceptions, type Calendars } from '../../../scheduling/schedules/exceptions.ts';
import { afterPause, pauseState } from '../../../scheduling/schedules/pause-state.ts';
import { scheduleBranch, scheduleInputs, type Schedule } from '../../../scheduling/schedules/schedule.ts';
import { createTimetable, scheduleRecurrence } from '../../../scheduling/schedules/timetable.ts';
import { listWarnings } from '../../../scheduling/schedules/warnings.ts';
import { warnIfNobodyIsTold } from '../../../scheduling/watch/warnings.ts';
import type { FireJson, ScheduleJson } from '../shapes.ts';
import { presentAuthorship, seconds, type Viewpoint } from './common.ts';
import { presentRetry } from './retries.ts';
import { presentRepo } from './repos.ts';

export async function presentSchedule(call: Viewpoint, repo: Repo, schedule: Schedule): Promise<ScheduleJson> {
  const calendars = await loadCalendars(call.context, repo.org, schedule.except);
  const alertWarnings = await Promise.all([
    warnOfUnknownDestinations(call.context, repo, schedule.alerts),
    warnIfNobodyIsTold(call.context, repo, schedule),
  ]);
  const now = call.context.clock.now();
  const { active, pauseNote = '', pausedUntil } = pauseState(schedule, now);
  const { id, name, timezone, workflow, source, target, lastFire, lastRun } = schedule;
  return {
    id,
    repo: presentRepo(call, repo),
    name,
    ...presentAlternatives(repo, schedule),
    timezone,
    workflow,
    active,
    pause_note: pauseNote,
    paused_until: seconds(pausedUntil),
    source,
    target,
    pipeline_schedule: schedule.pipelineSchedule ?? null,
    inputs: scheduleInputs(schedule),
    badge: schedule.badge ?? false,
    badge_url: schedule.badgeToken ? `${call.request.url.origin}/api/v1/badges/${schedule.badgeToken}.svg` : '',
    ...presentControls(schedule, call.context.settings),
    ...presentTiming(schedule, calendars, now),
    ...presentAuthorship(schedule),
    scheduled_at: seconds(lastFire?.at),
    last_run_id: lastRun?.id ?? 0,
    run_count: schedule.runCount,
    error: lastFire?.error ?? '',
    warnings: [...listWarnings(schedule, now), ...exceptWarnings(schedule, calendars, now), ...alertWarnings.flat()],
  };
}

/** The fields of which a schedule has one or another: those for its times, and those for its branches. */
function presentAlternatives(repo: Repo, schedule: Schedule) {
  const { entry, entries = entry ? [entry] : [], every = '', at = '', branches } = schedule;
  const branch = branches ? '' : scheduleBranch(schedule, repo);
  const anchor = seconds(anchoredSlot(schedule));
  return { entry, entries, every, anchor, at, branch, branches: branches ?? [] } satisfies Partial<ScheduleJson>;
}

function presentControls(schedule: Schedule, settings: Settings) {
  const { overlap, catchUp, jitter, skipUnchanged, pauseAfterFailures } = effectiveControls(schedule, settings);
  return {
    overlap,
    catch_up: catchUp,
    jitter: seconds(jitter),
    jitter_offset: seconds(schedule.offset),
    skip_unchanged: skipUnchanged,
    pause_after_failures: pauseAfterFailures,
    failures: schedule.failures,
    retries: schedule.retries ?? 0,
    retry_delay: seconds(schedule.retryDelay),
    expect_success_within: seconds(schedule.expectSuccessWithin),
    alerts: schedule.alerts ?? null,
    except: schedule.except ?? [],
    starts_at: seconds(schedule.startsAt),
    ends_at: seconds(schedule.endsAt),
    first_day: schedule.firstDay ?? '',
    last_day: schedule.lastDay ?? '',
  } satisfies Partial<ScheduleJson>;
}

/** A stored entry that can no longer be evaluated must still be shown, so that it can be fixed. */
function presentTiming(
  schedule: Schedule,
  calendars: Calendars,
  now: number,
): Pick<ScheduleJson, 'description' | 'next_run' | 'ended'> {
  try {
    return {
      description: describeWithExceptions(describeRecurrence(scheduleRecurrence(schedule)), schedule.except),
      next_run: seconds(createExceptions(schedule, calendars).next(afterPause(schedule, now))),
      ended: createTimetable(schedule).next(now) === undefined,
    };
  } catch (error) {
    if (error instanceof InvalidInput) return { description: error.message, next_run: 0, ended: false };
    throw error;
  }
}

export function presentFire(fire: ShownFire): FireJson {
  return {
    scheduled_for: seconds(fire.slot),
    branch: fire.branch ?? '',
    outcome: fire.outcome,
    reason: fire.reason ?? '',
    run_id: fire.runId ?? null,
    run_status: fire.runStatus ?? null,
    attempt: (fire.attempt ?? 1) + (fire.rerunning ? 1 : 0),
    ...presentRetry(fire, fire.runStatus),
    backfill: fire.backfill === true,
    link: fire.link ?? '',
    count: fire.count ?? 1,
    until: seconds(fire.until ?? fire.slot),
    late_ms: fire.lateMs ?? null,
    duration_ms: fire.durationMs ?? null,
  };
}
