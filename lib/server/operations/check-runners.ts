import { formatDuration } from '../../base/duration.ts';
import type { Context } from '../../platform/context.ts';
import { MAX_JOB_WAIT } from '../../platform/runbook.ts';
import { allRunners, canTake, isExpired, isOnline } from '../../execution/fleet/registry.ts';
import { describeWait } from '../../execution/fleet/wait.ts';
import type { Job } from '../../execution/runs/job.ts';
import type { Finding } from './finding.ts';
import { listWaitingJobs, type WaitingJob } from './waiting-jobs.ts';

const CAUSES_SHOWN = 10;

/** Reports how many runners are online, and adds one finding for each reason why waiting jobs get no runner. */
export async function checkRunners(context: Context): Promise<Finding[]> {
  const now = context.clock.now();
  const [registered, { jobs, more }] = await Promise.all([allRunners(context), listWaitingJobs(context)]);
  const runners = registered.filter((runner) => !isExpired(runner, now));
  const online = runners.filter((runner) => isOnline(runner, now));
  const summary = `${online.length} of ${runners.length} online; ${jobs.length}${more ? ' or more' : ''} job(s) waiting`;
  // Runners may be started on demand, and an installation that only forwards needs none.
  const overall: Finding =
    online.length > 0
      ? { status: 'ok', summary }
      : { status: 'warning', summary, advice: 'If builds are to run here, start one with "belfry runner".' };

  const hasRunner = ({ demand }: WaitingJob): boolean => online.some((runner) => canTake(runner, demand));
  const stuck = jobs.filter((job) => !hasRunner(job) || now - job.waitingSince > MAX_JOB_WAIT);
  const causes = [...Map.groupBy(stuck, (job) => describeWait(job, runners, now))].slice(0, CAUSES_SHOWN);
  const explain = async ([cause, alike]: [string, WaitingJob[]]): Promise<Finding> => {
    const oldest = alike[0] as WaitingJob;
    const job = await context.table.get<Job>(oldest);
    const waited = formatDuration(Math.max(0, now - oldest.waitingSince));
    const action = hasRunner(oldest)
      ? 'Add runners with those labels'
      : "Start such a runner, or fix the job's runs-on";
    return {
      status: 'problem',
      summary: `${alike.length} job(s) waiting, the oldest for ${waited}: ${cause}`,
      advice: `${action}.${job ? ` See "belfry view run --repo ${job.repo} --run ${job.runId}".` : ''}`,
    };
  };
  return [overall, ...(await Promise.all(causes.map(explain)))];
}
