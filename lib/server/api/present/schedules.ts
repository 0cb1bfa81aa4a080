/** Turns stored schedules and fires into what the API shows. */

import { InvalidInput } from '../../../base/errors.ts';
import { effectiveControls } from '../../../formats/schedule-controls.ts';
import { describeRecurrence } from '../../../formats/times/describe.ts';
import type { Settings } from '../../../platform/settings.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import type { ShownFire } from '../../../scheduling/fires/fire.ts';
import { anchoredSlot } from '../../../scheduling/schedules/anchor.ts';
import { scheduleBranch, scheduleInputs, type Schedule } from '../../../scheduling/schedules/schedule.ts';
import { createTimetable, scheduleRecurrence } from '../../../scheduling/schedules/timetable.ts';
import { listWarnings } from '../../../scheduling/schedules/warnings.ts';
import type { FireJson, ScheduleJson } from '../shapes.ts';
import { presentAuthorship, seconds, type Viewpoint } from './common.ts';
import { presentRepo } from './repos.ts';

export function presentSchedule(call: Viewpoint, repo: Repo, schedule: Schedule): ScheduleJson {
  const { id, name, timezone, workflow, active, source, target, lastFire, lastRun } = schedule;
  return {
    id,
    repo: presentRepo(call, repo),
    name,
    ...presentAlternatives(repo, schedule),
    timezone,
    workflow,
    active,
    source,
    target,
    pipeline_schedule: schedule.pipelineSchedule ?? null,
    inputs: scheduleInputs(schedule),
    ...presentControls(schedule, call.context.settings),
    ...presentTiming(schedule, call.context.clock.now()),
    ...presentAuthorship(schedule),
    scheduled_at: seconds(lastFire?.at),
    last_run_id: lastRun?.id ?? 0,
    run_count: schedule.runCount,
    error: lastFire?.error ?? '',
    warnings: listWarnings(schedule, call.context.clock.now()),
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
    pause_note: schedule.pauseNote ?? '',
    paused_until: seconds(schedule.pausedUntil),
  } satisfies Partial<ScheduleJson>;
}

/** A stored entry that can no longer be evaluated must still be shown, so that it can be fixed. */
function presentTiming(schedule: Schedule, now: number): Pick<ScheduleJson, 'description' | 'next_run' | 'ended'> {
  try {
    const next = createTimetable(schedule).next(now);
    return {
      description: describeRecurrence(scheduleRecurrence(schedule)),
      next_run: seconds(next),
      ended: next === undefined,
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
    backfill: fire.backfill === true,
    link: fire.link ?? '',
    count: fire.count ?? 1,
    until: seconds(fire.until ?? fire.slot),
    late_ms: fire.lateMs ?? null,
    duration_ms: fire.durationMs ?? null,
  };
}
