import { isDeepStrictEqual } from 'node:util';
import { SECOND } from '../../base/clock.ts';
import type { Context } from '../../platform/context.ts';
import { deadlineFields } from '../../platform/indexes.ts';
import { jobKey, runKey } from '../../platform/keys.ts';
import { endJob, reportJobToRun, type Ending } from '../runs/end-job.ts';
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

/** Runners report each second. One that has no news is stored only this often. */
const HEARTBEAT = 20 * SECOND;

/** An older act_runner may send its result before its outputs. Dependants wait this long for them. */
const OUTPUT_GRACE = 5 * SECOND;

/** Stores a runner's report, and answers with the result that it should see. `cancelled` stops any runner. */
export async function applyReport(context: Context, task: Task, report: TaskReport): Promise<Result | undefined> {
  const { table, queues } = context;
  const key = jobKey(task.runId, task.jobId);
  const before = await table.get<Job>(key);
  if (before?.taskId !== task.id) return 'cancelled';
  const job = (await store(context, before, report)) ?? (await table.get<Job>(key));
  if (job?.taskId !== task.id) return 'cancelled';
  if (!isOver(job.status)) return undefined;

  if (job.dueAt !== undefined && awaitsOutputs(job)) {
    await queues.sendAll('builds', [{ message: { kind: 'deadline', ...key }, at: job.dueAt + SECOND }]);
  } else if (job.dueAt !== undefined) {
    await settle(context, job);
  }
  // A runner that ended the job itself gets its own result back: `cancelled` makes an older one drop its last log lines.
  return job.reportedResult ?? (job.reason ? 'cancelled' : job.status);
}

/** Ends a job that was claimed but whose task cannot be made, as when one of its secrets does not decrypt. */
export async function failUnsent(context: Context, job: Job, reason: string): Promise<void> {
  const ending = { status: 'failure', reason, logOpenUntil: context.clock.now() } as const;
  const ended = await endJob(context, job, job.runId, ending, { if: '#taskId = :taskId', values: { ...job } });
  if (ended) await settle(context, ended);
}

function settle(context: Context, job: Job): Promise<void> {
  return reportJobToRun(context, job, ({ id }) => context.queues.send('builds', { kind: 'run', runId: id }));
}

/** Undefined if the job has changed meanwhile. */
async function store(context: Context, job: Job, report: TaskReport): Promise<Job | undefined> {
  const { table, bucket, clock } = context;
  const now = clock.now();
  const mine = { if: '#taskId = :taskId', values: { taskId: job.taskId } };
  const steps = report.steps.length > 0 ? await bucket.pack(`runs/${job.runId}`, report.steps, job.steps) : job.steps;
  // Once its run has been told, dependants may have been planned from its outputs.
  const { outputs = job.outputs, refusal } = await mergeOutputs(
    context,
    job,
    job.dueAt === undefined ? {} : report.outputs,
  );
  const news = !isDeepStrictEqual([steps, outputs], [job.steps, job.outputs]);
  if (isOver(job.status)) return news ? table.update<Job>(job, { set: { steps, outputs }, ...mine }) : job;

  if (job.heardAt === undefined) await acknowledge(context, job);
  const ending: Ending | undefined = refusal ? { status: 'failure', reason: refusal } : endingOf(job, report, now);
  if (!ending) return news || now - (job.heardAt ?? 0) >= HEARTBEAT ? beat(context, job, { steps, outputs }) : job;
  const grace = awaitsOutputs({ ...job, ...ending, outputs }) && deadlineFields(job.runId, now + OUTPUT_GRACE);
  return endJob(context, job, job.runId, { ...ending, steps, outputs, ...grace }, mine);
}

function awaitsOutputs({ status, hasOutputs, outputs }: Job): boolean {
  return status === 'success' && hasOutputs && !outputs;
}

function endingOf(job: Job, { result, steps }: TaskReport, now: number): Ending | undefined {
  if (!result) return timedOut(job, now);
  return { ...reportedEnding(job, result, steps, now), reportedResult: result };
}

async function acknowledge({ table, log }: Context, job: Job): Promise<void> {
  const queued = { if: '#status = :queued', values: { queued: 'queued' } };
  await table.tryUpdate<Run>(runKey(job.runId), { set: { status: 'running' }, ...queued });
  log.info('job started', { repo: job.repo, runId: job.runId, job: job.id, runner: job.runner?.name });
}

function beat({ table, clock, settings }: Context, job: Job, progress: Partial<Job>): Promise<Job | undefined> {
  const heardAt = clock.now();
  const due = Math.min(heardAt + HEARTBEAT + settings.runnerTimeout, (job.startedAt ?? heardAt) + job.timeout);
  return table.update<Job>(job, {
    set: { ...progress, heardAt, ...deadlineFields(job.runId, due) },
    if: '#taskId = :taskId AND attribute_not_exists(#finishedAt)',
    values: { taskId: job.taskId },
  });
}
