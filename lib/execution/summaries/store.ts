/**
 * The summaries and annotations of one task share an item in the run's partition. So each attempt of a job has its own,
 * and it is removed with the run. A job that writes neither has no item.
 */
import { NotFound } from '../../base/errors.ts';
import type { AnnotationLevel, Annotation } from '../../formats/protocol/annotations.ts';
import type { Packed } from '../../platform/aws/bucket.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import { sortableNumber, type Key } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { jobKey, runKey } from '../../platform/keys.ts';
import type { Job } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import { legIds } from '../runs/state.ts';
import type { Task } from '../runs/task.ts';

const PREFIX = 'notes#';

export interface StepSummary {
  /** Orders a job's summaries. A summary that is sent again under its number replaces the first. */
  number: number;
  bytes: number;
  markdown: Packed<string>;
}

export interface LoggedAnnotation extends Annotation {
  /** The line of the job's log that it was read from, counted from 0. */
  logIndex: number;
}

export interface JobNotes extends Key {
  /** Not `taskId`, which marks the items whose task goes when a run is removed. */
  task: number;
  jobId: string;
  jobName: string;
  attempt: number;
  startedAt: number;
  summaries: StepSummary[];
  annotations?: Packed<LoggedAnnotation[]>;
  /** How many annotations the log has had, including those past the limit. */
  counts: Partial<Record<AnnotationLevel, number>>;
  /** The annotations of the log's lines before this one have been counted. */
  countedUpTo: number;
  revision: number;
  expiresAt: number;
}

export type TaskIdentity = Pick<Task, 'id' | 'runId' | 'jobId'>;

/** Stores the changes that `change` returns, if any. It is called again if another request wrote the item meanwhile. */
export async function changeNotes(
  context: Context,
  task: TaskIdentity,
  change: (notes: JobNotes) => Promise<Partial<JobNotes> | undefined>,
): Promise<void> {
  const { table } = context;
  const key = { pk: runKey(task.runId).pk, sk: PREFIX + sortableNumber(task.id) };
  await retryOnConflict("the job's summaries", async () => {
    const [stored, job] = await table.getMany<[JobNotes, Job]>([key, jobKey(task.runId, task.jobId)]);
    if (job?.taskId !== task.id) throw new NotFound(`the job of task ${task.id} was removed, or has started again`);
    const notes = stored ?? emptyNotes(key, job, task);
    const changes = await change(notes);
    if (!changes) return true;
    const unchanged = { if: 'attribute_not_exists(#pk) OR #revision = :revision', values: { ...notes } };
    return (await table.put({ ...notes, ...changes, revision: notes.revision + 1 }, unchanged)) || undefined;
  });
}

function emptyNotes(key: Key, { id, name, attempt, startedAt = 0, expiresAt }: Job, task: TaskIdentity): JobNotes {
  const empty = { summaries: [], counts: {}, countedUpTo: 0, revision: 0 };
  return { ...key, ...empty, task: task.id, jobId: id, jobName: name, attempt, startedAt, expiresAt };
}

/**
 * Returns the notes of the jobs that ran in one attempt, in the order in which they started. Without `attempt`, they are
 * those of the jobs that the run now shows, which include the jobs that a rerun has kept.
 */
export async function listNotes({ table }: Context, run: Run, attempt?: number): Promise<JobNotes[]> {
  if (attempt !== undefined && attempt > run.attempt) throw new NotFound(`run ${run.number} has no attempt ${attempt}`);
  const query = { partition: run.pk, range: 'begins_with(#sk, :prefix)', values: { prefix: PREFIX } };
  const all = (await table.query<JobNotes>(query)).sort((a, b) => a.startedAt - b.startedAt || a.task - b.task);
  if (attempt !== undefined) return all.filter((notes) => notes.attempt === attempt);

  // A job that is to run again keeps its old item until its stage is planned, but it has already lost its result.
  const planned = new Set(run.stages.flatMap(legIds));
  const kept = all.filter((notes) => notes.attempt < run.attempt && planned.has(notes.jobId));
  const jobIds = [...new Set(kept.map(({ jobId }) => jobId))].filter((id) => Object.hasOwn(run.results, id));
  const jobs = jobIds.length > 0 ? await table.getMany<Job[]>(jobIds.map((id) => jobKey(run.id, id))) : [];
  const keptTasks = new Set(jobs.map((job) => job?.taskId));
  return all.filter((notes) => notes.attempt === run.attempt || keptTasks.has(notes.task));
}
