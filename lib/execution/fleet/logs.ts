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
/** The most that one object takes, and that a reply holds before its last object: together, well within Lambda's 6 MB. */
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

/** Answers with the count of rows received. The runner sends the rest again. */
export function appendLog(context: Context, first: Task, update: LogUpdate): Promise<number> {
  const { table, bucket } = context;
  let known: Task | undefined = first;
  return retryOnConflict('the log', async () => {
    const task = known ?? (await table.get<Task>(first));
    known = undefined;
    if (!task) throw new NotFound(`task ${first.id} has expired`);
    const log = extend(task.log, update);
    if (log === task.log) return log.acknowledged;
    if (sizeOf(log.tail) > TAIL_BYTES) {
      // Named by its last line first, so that a reader can list from any line on.
      await bucket.put(`${prefixOf(task)}${sortableNumber(log.lines)}-${log.tail.length}`, JSON.stringify(log.tail));
      log.tail = [];
    }
    const unmoved = { if: '#log.#acknowledged = :acknowledged AND #log.#sealed = :sealed', values: { ...task.log } };
    return (await table.update<Task>(task, { set: { log }, ...unmoved }))?.log.acknowledged;
  });
}

/** The same object if the update changes nothing. */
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
    next.bytes += sizeOf([line]);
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
  // A job can be at work before its run has recorded that it is filed.
  if (job && (plan.filed || job.attempt === run.attempt)) return readLog(context, job, from);
  const stage = run.stages.find((stage) => stage.id === id && !stage.plan?.filed);
  if (!stage) throw new NotFound(`run ${run.number} has no job "${id}"`);
  return { lines: [], next: from, more: false, complete: stage.verdict !== undefined };
}

async function readLog({ table, bucket, clock }: Context, job: Job, from: number): Promise<LogPage> {
  const task = job.taskId === undefined ? undefined : await table.get<Task>(taskKey(job.taskId));
  if (!task) return { lines: [], next: from, more: false, complete: job.finishedAt !== undefined };
  const { log } = task;
  const tailStart = log.lines - log.tail.length;

  const parts: { key: string; start: number }[] = [];
  let [reached, bytes] = [from, 0];
  for (const object of from < tailStart
    ? await bucket.list(prefixOf(task), prefixOf(task) + sortableNumber(from + 1))
    : []) {
    // A write that lost a race leaves an object that overlaps its neighbours, with the same lines.
    const [end = 0, count = 0] = object.key.slice(prefixOf(task).length).split('-').map(Number);
    if (end - count > reached || end > log.lines) continue;
    parts.push({ key: object.key, start: end - count });
    [reached, bytes] = [end, bytes + object.bytes];
    if (bytes > PAGE_BYTES) break;
  }
  const read = async ({ key, start }: (typeof parts)[number]): Promise<[number, string[]]> => [
    start,
    await bucket.getJson(key),
  ];
  const pieces = await pMap(parts, read, { concurrency: 16 });
  if (reached >= tailStart) pieces.push([tailStart, log.tail]);

  const lines: string[] = [];
  for (const [start, piece] of pieces) for (const line of piece.slice(from + lines.length - start)) lines.push(line);
  const next = from + lines.length;
  const more = next < log.lines;
  if (more && lines.length === 0) throw new NotFound('this part of the log has expired');
  // A runner may never say that it has finished.
  const closed = job.finishedAt !== undefined && (log.sealed || clock.now() >= (job.logOpenUntil ?? 0));
  return { lines, next, more, complete: closed && !more };
}

function prefixOf({ id }: Task): string {
  return `logs/${id}/`;
}

/** As JSON, which is how the lines travel and are stored. */
function sizeOf(lines: string[]): number {
  return Buffer.byteLength(JSON.stringify(lines));
}
