/** While a runner works on a task, it reports the state of its steps, the job's outputs and at last its result. */
import { isDeepStrictEqual } from 'node:util';
import { SECOND } from '../../base/clock.ts';
import { formatDuration } from '../../base/duration.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { jobKey, runKey } from '../../platform/keys.ts';
import { endJob, reportJobAndQueueRun, type Ending } from '../runs/end-job.ts';
import type { Job, StepProgress } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import { isOver, type Result } from '../runs/state.ts';
import type { Task } from '../runs/task.ts';
import { reportedEnding, timedOut } from './endings.ts';
import { mergeOutputs } from './outputs.ts';

export interface TaskReport {
  result: Result | undefined;
  steps: StepProgress[];
  outputs: Record<string, string>;
}

/** Runners report each second. A report that changes nothing is stored only this often. */
const HEARTBEAT = 20 * SECOND;

/** An older act_runner may send its result before its outputs. Dependants wait this long for them. */
const OUTPUT_GRACE = 5 * SECOND;

/**
 * Stores a report. Returns the result to reply with: none while the job goes on, and `cancelled` to stop the runner.
 */
export async function applyReport(context: Context, task: Task, report: TaskReport): Promise<Result | undefined> {
  const { table, queues } = context;
  const key = jobKey(task.runId, task.jobId);
  const before = await table.get<Job>(key);
  if (before?.taskId !== task.id) return 'cancelled';
  const job = (await storeReport(context, before, report)) ?? (await table.get<Job>(key));
  if (job?.taskId !== task.id) return 'cancelled';
  if (!isOver(job.status)) return undefined;

  // An ended job has a deadline until its result has been reported to its run.
  if (job.dueAt !== undefined) {
    if (awaitsOutputs(job)) {
      // If the outputs never come, this message reports the job without waiting for the next sweep.
      await queues.sendAll('builds', [{ message: { kind: 'deadline', ...key }, at: job.dueAt + SECOND }]);
    } else {
      await reportJobAndQueueRun(context, job);
    }
  }
  // A runner that ended the job itself gets its own result back. Told `cancelled`, an older one drops its last log
  // lines.
  return job.reportedResult ?? (job.reason ? 'cancelled' : job.status);
}

/** Ends a job that was claimed but whose task cannot be made, as when one of its secrets does not decrypt. */
export async function failUnsent(context: Context, job: Job, reason: string): Promise<void> {
  const ending = { status: 'failure', reason, logOpenUntil: context.clock.now() } as const;
  const ended = await endJob(context, job, job.runId, ending, { if: '#taskId = :taskId', values: { ...job } });
  if (ended) await reportJobAndQueueRun(context, ended);
}

/**
 * For a job that was claimed while its host cannot mint its token. Nobody acknowledges its task, so it goes back to
 * waiting at its deadline. Putting it back now would have runners claim it again at once, ahead of all younger jobs.
 */
export async function postponeUnsent(context: Context, job: Job, mintError: string): Promise<void> {
  const waited = context.clock.now() - job.queuedAt;
  if (waited >= context.settings.queueTimeout) {
    return failUnsent(context, job, `its host minted no token for it in ${formatDuration(waited)}: ${mintError}`);
  }
  context.log.warn('job waits for its host token', {
    repo: job.repo,
    runId: job.runId,
    job: job.id,
    reason: mintError,
  });
  // `handOuts` counts runners that never answered, which is not what happened here.
  const set = { mintError, handOuts: 0 };
  await context.table.tryUpdate<Job>(job, { set, if: '#taskId = :taskId', values: { taskId: job.taskId } });
}

/** Returns the job as it now is, or undefined if it has ended or been handed out again since it was read. */
async function storeReport(context: Context, job: Job, report: TaskReport): Promise<Job | undefined> {
  const { table, bucket, clock } = context;
  const now = clock.now();
  const sameTask = { if: '#taskId = :taskId', values: { taskId: job.taskId } };
  const steps = report.steps.length > 0 ? await bucket.pack(`runs/${job.runId}`, report.steps, job.steps) : job.steps;
  // Once the run has the job's result, later stages may have been planned from its outputs, so those must not change.
  const newOutputs = job.dueAt === undefined ? {} : report.outputs;
  const { outputs = job.outputs, refusal } = await mergeOutputs(context, job, newOutputs);
  const hasChanges = !isDeepStrictEqual([steps, outputs], [job.steps, job.outputs]);
  if (isOver(job.status)) return hasChanges ? table.update<Job>(job, { set: { steps, outputs }, ...sameTask }) : job;

  if (job.heardAt === undefined) await markRunAsRunning(context, job);
  const ending: Ending | undefined = refusal ? { status: 'failure', reason: refusal } : decideEnding(job, report, now);
  if (!ending) {
    const isHeartbeatDue = now - (job.heardAt ?? 0) >= HEARTBEAT;
    return hasChanges || isHeartbeatDue ? storeHeartbeat(context, job, { steps, outputs }) : job;
  }
  const grace = awaitsOutputs({ ...job, ...ending, outputs }) ? deadlineFields(job.runId, now + OUTPUT_GRACE) : {};
  return endJob(context, job, job.runId, { ...ending, steps, outputs, ...grace }, sameTask);
}

function awaitsOutputs({ status, hasOutputs, outputs }: Job): boolean {
  return status === 'success' && hasOutputs && !outputs;
}

function decideEnding(job: Job, { result, steps }: TaskReport, now: number): Ending | undefined {
  if (!result) return timedOut(job, now);
  return { ...reportedEnding(job, result, steps, now), reportedResult: result };
}

async function markRunAsRunning({ table, log }: Context, job: Job): Promise<void> {
  const queued = { if: '#status = :queued', values: { queued: 'queued' } };
  await table.tryUpdate<Run>(runKey(job.runId), { set: { status: 'running' }, ...queued });
  log.info('job started', { repo: job.repo, runId: job.runId, job: job.id, runner: job.runner?.name });
}

/** Also moves the job's deadline to when its runner will count as silent, or to its timeout if that is sooner. */
function storeHeartbeat(
  { table, clock, settings }: Context,
  job: Job,
  progress: Partial<Job>,
): Promise<Job | undefined> {
  const heardAt = clock.now();
  const due = Math.min(heardAt + HEARTBEAT + settings.runnerTimeout, (job.startedAt ?? heardAt) + job.timeout);
  return table.update<Job>(job, {
    set: { ...progress, heardAt, ...deadlineFields(job.runId, due) },
    if: '#taskId = :taskId AND attribute_not_exists(#finishedAt)',
    values: { taskId: job.taskId },
  });
}
