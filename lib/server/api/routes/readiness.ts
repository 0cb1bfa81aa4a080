import type { Settings } from '../../../platform/settings.ts';
import type { Repo } from '../../../tenants/repos/repo.ts';
import { whyNoScheduledRuns } from '../../../tenants/repos/runnable.ts';
import { listRepoSchedules } from '../../../scheduling/schedules/store.ts';
import { seconds } from '../present/common.ts';
import { defineRoute } from '../router.ts';
import { readinessShape } from '../shapes/readiness.ts';

export const READINESS_ROUTES = [
  defineRoute({
    method: 'GET',
    path: '/api/v1/repos/{org}/{repo}/readiness',
    summary: "Says whether Belfry would forward a repo's slots, and the limits on new schedules",
    reply: readinessShape,
    async handle({ context, repo }) {
      const { settings } = context;
      const schedules = await listRepoSchedules(context, repo);
      return {
        refusal: whyNoForwards(repo, settings) ?? '',
        schedule_count: schedules.length,
        api_schedules: schedules.filter(({ source }) => source === 'api').map(({ name }) => name),
        schedule_limit: repo.scheduleLimit ?? settings.scheduleLimit,
        min_interval: seconds(settings.minInterval),
        file_min_interval: seconds(settings.workflowMinInterval),
      };
    },
  }),
];

/** Goes by the last sync, so that a viewer's requests cannot use up the host's rate limit. */
function whyNoForwards(repo: Repo, settings: Settings): string | undefined {
  if (repo.host === 'git') return 'the repo was added as plain git, which has no CI to forward to';
  if (repo.state === 'gone') return "the repo is gone, or Belfry's credential cannot see it";
  if (repo.syncError) return `the repo's last sync failed: ${repo.syncError}`;
  return whyNoScheduledRuns(repo, settings);
}
