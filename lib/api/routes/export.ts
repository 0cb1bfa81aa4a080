import type { Repo } from '../../repos/repo.ts';
import { inputsOf, type Schedule } from '../../schedules/schedule.ts';
import { schedulesOf } from '../../schedules/store.ts';
import { exportedRepo, type ExportedRepo } from '../exported.ts';
import { seconds } from '../present.ts';
import { define } from '../router.ts';

const ifSet = (time: number | undefined): number | undefined => (time === undefined ? undefined : seconds(time));

function exportSchedule(schedule: Schedule): ExportedRepo['schedules'][number] {
  const { source, name, entry, timezone, branch, workflow, target, active, overlap } = schedule;
  return {
    ...{ source, name, entry, timezone, branch, workflow, target, active, overlap },
    inputs: inputsOf(schedule),
    pause_note: schedule.pauseNote,
    catch_up: schedule.catchUp,
    jitter: ifSet(schedule.jitter),
    skip_unchanged: schedule.skipUnchanged,
    pause_after_failures: schedule.pauseAfterFailures,
    starts_at: ifSet(schedule.startsAt),
    ends_at: ifSet(schedule.endsAt),
  };
}

function exportRepo(repo: Repo, schedules: Schedule[]): ExportedRepo {
  const { org, name, host, path, active } = repo;
  return {
    ...{ org, name, host, path, active },
    url: host === 'git' ? repo.link : undefined,
    branch: repo.branchIsPinned ? repo.branch : undefined,
    run_workflows: repo.runWorkflows,
    fork_pull_requests: repo.forkPullRequests,
    build_limit: repo.buildLimit,
    monthly_limit: repo.monthlyLimit,
    schedule_limit: repo.scheduleLimit,
    schedules: schedules.map(exportSchedule),
  };
}

export const EXPORT_ROUTES = [
  define({
    method: 'GET',
    path: '/api/v1/repos/{org}/{repo}/export',
    summary: "What has been set on a repo and its schedules, without credentials or the operator's defaults",
    reply: exportedRepo,
    handle: async ({ context, repo }) => exportRepo(repo, await schedulesOf(context, repo)),
  }),
];
