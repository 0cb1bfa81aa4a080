/** Turns stored runs and jobs into what the API shows. */
import pMap from 'p-map';
import type { Context } from '../../../platform/context.ts';
import { allRunners, type Runner } from '../../../execution/fleet/registry.ts';
import { describeWait } from '../../../execution/fleet/wait.ts';
import { describeHold, shownNeeds, shownStages } from '../../../execution/runs/explain.ts';
import { listJobs, type Job, type StepProgress } from '../../../execution/runs/job.ts';
import type { Run } from '../../../execution/runs/run.ts';
import { isOver, legIds, RunProgress, type Stage, type Status } from '../../../execution/runs/state.ts';
import { MAX_REPLY_BYTES, replyBytes } from '../reply-size.ts';
import type { JobJson, RunJson } from '../shapes.ts';
import { seconds } from './common.ts';
import { presentRetry } from './retries.ts';

const MAX_TOKEN_WARNINGS = 10;

export function presentRun(run: Run): RunJson {
  const { id, number, attempt, workflow, name, title = name, event, actor, ref, commit, status, schedule } = run;
  const failedToPlan = run.stages.find(({ verdict }) => verdict?.result === 'failure');
  return {
    id,
    number,
    attempt,
    workflow,
    name,
    title,
    event,
    actor,
    ref,
    commit,
    status,
    ...presentRetry(run, status),
    error: run.error || (failedToPlan ? `${failedToPlan.id}: ${failedToPlan.verdict?.reason}` : ''),
    ...(schedule && { schedule: schedule.name, scheduled_for: seconds(schedule.slot), late_ms: run.lateMs }),
    warnings: run.stages
      .flatMap(({ id, plan }) => plan?.warnings?.map((warning) => `${id}: ${warning}`) ?? [])
      .slice(0, 20),
    created_at: seconds(run.createdAt),
    finished_at: seconds(run.finishedAt),
  };
}

/**
 * Shows a run with one row for each job, or for each combination of a matrix. A job of the workflow file that is not
 * planned yet, or never will be, gets one row under its id in the file.
 */
export async function presentRunWithJobs(context: Context, run: Run): Promise<RunJson> {
  const progress = new RunProgress(run);
  const stored = new Map((await listJobs(context, run.id)).map((job) => [job.id, job]));
  const runners = [...stored.values()].some((job) => job.status === 'waiting') ? await allRunners(context) : [];
  // Jobs can already be running before their run has recorded, as `filed`, that they were created.
  const hasJobs = (stage: Stage): boolean =>
    stage.plan !== undefined &&
    (stage.plan.filed || legIds(stage).every((leg) => stored.get(leg)?.attempt === run.attempt));
  const rows = shownStages(progress).flatMap((stage): [Stage, Job?][] =>
    hasJobs(stage) ? legIds(stage).map((leg) => [stage, stored.get(leg)]) : [[stage]],
  );
  const presentRow = async ([stage, job]: [Stage, Job?]): Promise<JobJson> => {
    const isReleased = job !== undefined && job.status !== 'held';
    const placeholder: JobJson = {
      id: stage.id,
      name: stage.id,
      key: stage.id,
      needs: shownNeeds(progress, stage),
      matrix: {},
      runs_on: [],
      status: stage.verdict?.result ?? 'queued',
      reason: stage.verdict?.reason ?? (isReleased ? '' : describeHold(run, progress, stage, job?.id)),
      runner: '',
      queued_at: 0,
      started_at: 0,
      finished_at: 0,
      steps: [],
    };
    return job ? { ...placeholder, ...(await presentJob(context, job, runners)) } : placeholder;
  };
  const shown = presentRun(run);
  const warnings = [...shown.warnings, ...tokenWarnings([...stored.values()])];
  return trimToReplySize({ ...shown, warnings }, await pMap(rows, presentRow, { concurrency: 16 }));
}

/** The jobs of a matrix all have the same warning, so each is shown once. */
function tokenWarnings(jobs: Job[]): string[] {
  const groups = Map.groupBy(jobs, ({ tokenWarning }) => tokenWarning);
  groups.delete(undefined);
  return [...groups].slice(0, MAX_TOKEN_WARNINGS).map(([warning, [first, ...others]]) => {
    const more = others.length > 0 ? ` and ${others.length} more` : '';
    return `${first?.name}${more}: ${warning}`;
  });
}

/** A run must stay readable however large its matrix is. Each job gets an equal share of the reply for its details. */
function trimToReplySize(run: RunJson, jobs: JobJson[]): RunJson {
  if (replyBytes({ ...run, jobs }) <= MAX_REPLY_BYTES) return { ...run, jobs };
  const share = MAX_REPLY_BYTES / 2 / jobs.length;
  const trimmed = jobs.map((job) => {
    const values = Object.entries(job.matrix);
    const matrix = Object.fromEntries(values.filter((value) => replyBytes(value) <= share / 2 / values.length));
    return { ...job, matrix, steps: replyBytes(job.steps) <= share / 2 ? job.steps : [] };
  });
  const warning = 'this run is too large to show in full, so long matrix values and long lists of steps are left out';
  return { ...run, warnings: [warning, ...run.warnings], jobs: trimmed };
}

async function presentJob({ bucket, clock }: Context, job: Job, runners: Runner[]): Promise<Partial<JobJson>> {
  const { matrix, steps } = await bucket.unpack(job.display);
  const progress = job.steps ? await bucket.unpack(job.steps) : [];
  return {
    id: job.id,
    name: job.name,
    matrix,
    runs_on: job.demand.labels,
    status: job.status === 'waiting' || job.status === 'held' ? 'queued' : job.status,
    ...(job.reason && { reason: job.reason }),
    ...(job.status === 'waiting' && { reason: `waiting for a runner: ${describeWait(job, runners, clock.now())}` }),
    ...(job.mintError &&
      !isOver(job.status) && { status: 'queued', reason: `waiting for its host token: ${job.mintError}` }),
    runner: job.runner?.name ?? '',
    queued_at: seconds(job.queuedAt),
    started_at: seconds(job.startedAt),
    finished_at: seconds(job.finishedAt),
    steps: steps.map((name, index) => ({
      name,
      status: stepStatus(job, progress[index]),
      log_index: progress[index]?.logIndex ?? 0,
      log_length: progress[index]?.logLength ?? 0,
    })),
  };
}

function stepStatus(job: Job, step: StepProgress | undefined): Status {
  if (step?.result) return step.result;
  if (isOver(job.status)) return step?.started ? 'cancelled' : 'skipped';
  return step?.started ? 'running' : 'queued';
}
