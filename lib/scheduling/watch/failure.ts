/** Finding out why a build failed, for its alert. */
import { toIso } from '../../base/clock.ts';
import { Unavailable, UserError } from '../../base/errors.ts';
import type { Context } from '../../platform/context.ts';
import { repoKey } from '../../platform/keys.ts';
import { isKeptForFires } from '../../tenants/hosts/budget/budget.ts';
import { loadHost } from '../../tenants/hosts/registry.ts';
import type { Repo } from '../../tenants/repos/repo.ts';
import { listJobs, type Job } from '../../execution/runs/job.ts';
import type { Run } from '../../execution/runs/run.ts';
import { legIds, RunProgress } from '../../execution/runs/state.ts';
import type { Fire } from '../fires/fire.ts';
import type { AlertDetails } from './tell.ts';

/** Names the job that failed first. One under `continue-on-error` did not fail the run, and is passed over. */
export async function describeFailedRun(context: Context, run: Run): Promise<AlertDetails> {
  const details = { slot: run.schedule?.slot, runId: run.id };
  // A retry that is cancelled leaves the failure before it standing, but the run no longer has that attempt's results.
  if (run.isRetry && run.cancelled) {
    return { ...details, reason: `run ${run.number} failed, and its retry was cancelled: ${run.cancelled}` };
  }
  const failed = `run ${run.number} failed${run.attempt > 1 ? ` at attempt ${run.attempt}` : ''}`;
  if (run.error) return { ...details, reason: `${failed}: ${run.error}` };

  const progress = new RunProgress(run);
  const failedLegs = new Set(
    run.stages.flatMap((stage) => {
      const results = progress.legResults(stage);
      return legIds(stage).filter((_, index) => results[index] === 'failure');
    }),
  );
  const jobs = (await listJobs(context, run.id)).filter(({ id }) => failedLegs.has(id));
  const [first, ...others] = jobs.sort((one, other) => (one.finishedAt ?? 0) - (other.finishedAt ?? 0));
  if (first) {
    const cause = first.reason || (await describeFailedStep(context, first));
    return { ...details, job: first.name, reason: failed + (cause ? `: ${cause}` : '') + countOthers(others) };
  }
  const unplanned = run.stages.find(({ verdict }) => verdict?.result === 'failure');
  return { ...details, job: unplanned?.id, reason: unplanned ? `${failed}: ${unplanned.verdict?.reason}` : failed };
}

/** Earlier steps may have failed under `continue-on-error`, and later ones under `always()`, so all are named. */
async function describeFailedStep({ bucket, log }: Context, job: Job): Promise<string> {
  if (!job.steps) return '';
  try {
    const [{ steps: names }, steps] = await Promise.all([bucket.unpack(job.display), bucket.unpack(job.steps)]);
    const failed = names.filter((_, index) => steps[index]?.result === 'failure').map((name) => `"${name}"`);
    return failed.length === 0 ? '' : `the step${failed.length > 1 ? 's' : ''} ${failed.join(', ')} failed`;
  } catch (error) {
    log.warn('failed step not found', { runId: job.runId, job: job.id, error });
    return '';
  }
}

export async function describeFailedBuild(context: Context, fire: Fire): Promise<AlertDetails> {
  const [job, ...others] = await askForFailedJobs(context, fire);
  const reason = `the build of ${toIso(fire.slot)} failed on the host${countOthers(others)}`;
  return { slot: fire.slot, link: fire.link, job, reason };
}

/** Makes one request to the host. If that fails, or fires need the rate limit, the alert goes without a job. */
async function askForFailedJobs(context: Context, { repoId, scheduleId, buildId }: Fire): Promise<string[]> {
  const repo = await context.table.get<Repo>(repoKey(repoId));
  if (!repo || buildId === undefined) return [];
  try {
    if (await isKeptForFires(context, repo)) return [];
    return (await (await loadHost(context, repo)).api?.builds?.failedJobs?.(repo, buildId)) ?? [];
  } catch (error) {
    if (!(error instanceof UserError || error instanceof Unavailable)) throw error;
    context.log.warn('failed job not found', { repoId, scheduleId, reason: error.message });
    return [];
  }
}

function countOthers({ length }: unknown[]): string {
  return length === 0 ? '' : `; ${length} more job${length > 1 ? 's' : ''} failed too`;
}
