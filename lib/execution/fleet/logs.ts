/**
 * A task's log. Its newest lines are in the task's item, as `log.tail`. When the tail grows too large, it moves to an
 * object in the bucket, whose key holds the range of its lines.
 */
import pMap from 'p-map';
import { Conflict, NotFound } from '../../base/errors.ts';
import { retryOnConflict } from '../../platform/aws/retry.ts';
import { sortableNumber } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';
import { jobKey, taskKey } from '../../platform/keys.ts';
import type { Job } from '../runs/job.ts';
import type { Run } from '../runs/run.ts';
import { legIds } from '../runs/state.ts';
import type { LogState, Task } from '../runs/task.ts';

const KIB = 1024;
const MAX_LOG_BYTES = 64 * KIB * KIB;
const MAX_LINE_LENGTH = 64 * KIB;
const TAIL_BYTES = 8 * KIB;
/** An object, and likewise a reply, stops growing once it is past this size. A reply so stays within Lambda's 6 MB. */
const PAGE_BYTES = 1536 * KIB;

export interface LogUpdate {
  /** The number of the first row, counted from 0. */
  index: number;
  rows: string[];
  noMore: boolean;
}

export interface LogPage {
  lines: string[];
  next: number;
  /** More can be read at once. */
  more: boolean;
  complete: boolean;
}

/** An object in the bucket that holds the lines from `start` up to, but not including, `end`. */
interface LogObject {
  key: string;
  start: number;
  end: number;
}

/** Returns how many rows of the log have been received so far. The runner sends the later ones again. */
export function appendLog(context: Context, first: Task, update: LogUpdate): Promise<number> {
  const { table, bucket } = context;
  let tries = 0;
  return retryOnConflict('the log', async () => {
    tries++;
    // The caller has just read the task, so only a retry reads it again.
    const task = tries === 1 ? first : await table.get<Task>(first);
    if (!task) throw new NotFound(`task ${first.id} has expired`);
    const log = extend(task.log, update);
    if (log === task.log) return log.acknowledged;
    if (jsonBytes(log.tail) > TAIL_BYTES) {
      // The key is `<end line>-<line count>`. With the end first, a listing can start at the object that holds any
      // line.
      await bucket.put(`${logPrefix(task)}${sortableNumber(log.lines)}-${log.tail.length}`, JSON.stringify(log.tail));
      log.tail = [];
    }
    const unmoved = { if: '#log.#acknowledged = :acknowledged AND #log.#sealed = :sealed', values: { ...task.log } };
    return (await table.update<Task>(task, { set: { log }, ...unmoved }))?.log.acknowledged;
  });
}

/** Returns the log with the update's new rows added to its tail, or the same object if nothing changes. */
function extend(log: LogState, { index, rows, noMore }: LogUpdate): LogState {
  if (index > log.acknowledged) return log;
  const fresh = rows.slice(log.acknowledged - index);
  if (log.sealed && fresh.length > 0) throw new Conflict('the log is closed');
  if (fresh.length === 0 && (log.sealed || !noMore)) return log;

  const next = { ...log, tail: [...log.tail] };
  for (const row of fresh) {
    if (next.bytes - log.bytes > PAGE_BYTES) return next;
    next.acknowledged++;
    if (next.bytes > MAX_LOG_BYTES) continue;
    const line = row
      .slice(0, MAX_LINE_LENGTH)
      .toWellFormed()
      .replace(/\r?\n$/, '')
      .replaceAll('\n', ' ');
    next.bytes += jsonBytes([line]);
    next.tail.push(
      next.bytes > MAX_LOG_BYTES ? `::warning::The log is cut here, at ${MAX_LOG_BYTES / KIB / KIB} MiB` : line,
    );
    next.lines++;
  }
  return { ...next, sealed: noMore };
}

/** A job that is not planned yet, or ended without a runner, has an empty log. */
export async function readJobLog(context: Context, run: Run, id: string, from: number): Promise<LogPage> {
  const plan = run.stages.find((stage) => legIds(stage).includes(id))?.plan;
  const job = plan && (await context.table.get<Job>(jobKey(run.id, id)));
  // A job can be at work before its run has recorded that it was created.
  if (job && (plan.filed || job.attempt === run.attempt)) return readLog(context, job, from);
  const stage = run.stages.find((stage) => stage.id === id && !stage.plan?.filed);
  if (!stage) throw new NotFound(`run ${run.number} has no job "${id}"`);
  return { lines: [], next: from, more: false, complete: stage.verdict !== undefined };
}

async function readLog(context: Context, job: Job, from: number): Promise<LogPage> {
  const { table, clock } = context;
  const task = job.taskId === undefined ? undefined : await table.get<Task>(taskKey(job.taskId));
  if (!task) return { lines: [], next: from, more: false, complete: job.finishedAt !== undefined };
  const { log } = task;
  const tailStart = log.lines - log.tail.length;

  const objects = from < tailStart ? await listLogObjects(context, task, from) : [];
  const readObject = async ({ key, start }: LogObject): Promise<{ start: number; lines: string[] }> => ({
    start,
    lines: await context.bucket.getJson(key),
  });
  const pieces = await pMap(objects, readObject, { concurrency: 16 });
  const reached = objects.at(-1)?.end ?? from;
  if (reached >= tailStart) pieces.push({ start: tailStart, lines: log.tail });

  const lines: string[] = [];
  for (const piece of pieces) {
    const overlap = from + lines.length - piece.start;
    for (const line of piece.lines.slice(overlap)) lines.push(line);
  }
  const next = from + lines.length;
  const more = next < log.lines;
  if (more && lines.length === 0) throw new NotFound('this part of the log has expired');
  // A runner may never say that its log is finished, so the log also closes some time after the job ends.
  const closed = job.finishedAt !== undefined && (log.sealed || clock.now() >= (job.logOpenUntil ?? 0));
  return { lines, next, more, complete: closed && !more };
}

/** Returns about a page's worth of objects, which hold the lines from `from` on without a gap. */
async function listLogObjects({ bucket }: Context, task: Task, from: number): Promise<LogObject[]> {
  const prefix = logPrefix(task);
  const objects: LogObject[] = [];
  let reached = from;
  let bytes = 0;
  for (const object of await bucket.list(prefix, prefix + sortableNumber(from + 1))) {
    // A write that lost a race leaves an object that overlaps its neighbours, with the same lines.
    const [end = 0, count = 0] = object.key.slice(prefix.length).split('-').map(Number);
    const start = end - count;
    if (start > reached || end > task.log.lines) continue;
    objects.push({ key: object.key, start, end });
    reached = end;
    bytes += object.bytes;
    if (bytes > PAGE_BYTES) break;
  }
  return objects;
}

function logPrefix({ id }: Task): string {
  return `logs/${id}/`;
}

/** Lines are measured as JSON, since that is how they are sent and stored. */
function jsonBytes(lines: string[]): number {
  return Buffer.byteLength(JSON.stringify(lines));
}
