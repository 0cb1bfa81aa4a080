import type { Context } from '../../../platform/context.ts';
import { SCHEDULE_PREFIX } from '../../../platform/keys.ts';
import { keepsBranch } from '../../../tenants/repos/default-branch.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { anchoredSlot } from '../../../scheduling/schedules/anchor.ts';
import { pauseState } from '../../../scheduling/schedules/pause-state.ts';
import { scheduleInputs, type Schedule } from '../../../scheduling/schedules/schedule.ts';
import { listRepoSchedules } from '../../../scheduling/schedules/store.ts';
import { fromPartition, pageQuery, readPage } from '../lists/paging.ts';
import { seconds } from '../present/common.ts';
import { replyBytes } from '../reply-size.ts';
import { defineRoute } from '../router.ts';
import { exportedRepo, type ExportedRepo } from '../shapes/export-file.ts';

const secondsIfSet = (time: number | undefined): number | undefined => (time === undefined ? undefined : seconds(time));

function exportSchedule(schedule: Schedule, now: number): ExportedRepo['schedules'][number] {
  const { source, name, entry, timezone, branch, workflow, target, overlap } = schedule;
  const { active, pauseNote, pausedUntil } = pauseState(schedule, now);
  const { entries, every, at, branches, retries, alerts, except } = schedule;
  return {
    source,
    name,
    entry,
    entries,
    every,
    at,
    timezone,
    branch,
    branches,
    workflow,
    target,
    active,
    overlap,
    retries,
    alerts,
    except,
    inputs: scheduleInputs(schedule),
    pipeline_schedule: schedule.pipelineSchedule,
    pause_note: pauseNote,
    paused_until: secondsIfSet(pausedUntil),
    retry_delay: secondsIfSet(schedule.retryDelay),
    expect_success_within: secondsIfSet(schedule.expectSuccessWithin),
    badge: schedule.badge,
    catch_up: schedule.catchUp,
    jitter: secondsIfSet(schedule.jitter),
    skip_unchanged: schedule.skipUnchanged,
    pause_after_failures: schedule.pauseAfterFailures,
    // Without it, an import would count an interval from its own time.
    starts_at: secondsIfSet(schedule.startsAt ?? anchoredSlot(schedule)),
    ends_at: secondsIfSet(schedule.endsAt),
    first_day: schedule.firstDay,
    last_day: schedule.lastDay,
  };
}

function exportRepo(context: Context, repo: Repo, schedules: Schedule[]): ExportedRepo {
  const { org, name, host, path, active } = repo;
  return {
    org,
    name,
    host,
    path,
    active,
    url: host === 'git' ? repo.link : undefined,
    // An empty working copy has no branch to keep yet.
    branch: keepsBranch(context, repo) && (repo.branchIsPinned || !repo.isEmpty) ? repo.branch : undefined,
    run_workflows: repo.runWorkflows,
    fork_pull_requests: repo.forkPullRequests,
    host_token: repo.hostToken,
    build_limit: repo.buildLimit,
    monthly_limit: repo.monthlyLimit,
    schedule_limit: repo.scheduleLimit,
    schedules: schedules.map((schedule) => exportSchedule(schedule, context.clock.now())),
  };
}

export const EXPORT_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/repos/{org}/{repo}/export',
    summary: "What has been set on a repo and its schedules, without credentials or the operator's defaults",
    query: pageQuery.describe('With any of these the schedules come in pages, the newest page first'),
    reply: exportedRepo,
    async handle(call) {
      const { context, repo, request } = call;
      const isPaged = Object.keys(pageQuery.shape).some((name) => request.url.searchParams.get(name));
      if (!isPaged) return exportRepo(context, repo, await listRepoSchedules(context, repo));
      const page = await readPage(call, {
        ...fromPartition<Schedule>(context, repo.pk, SCHEDULE_PREFIX),
        bytesOf: (schedule) => replyBytes(exportSchedule(schedule, context.clock.now())),
      });
      return exportRepo(context, repo, page.reverse());
    },
  }),
];
