/**
 * Annotations are read from a job's log as it arrives. They so work on every runner, need no request of their own, and
 * are masked as the log is.
 */
import { readAnnotation } from '../../formats/protocol/annotations.ts';
import type { Context } from '../../platform/context.ts';
import { changeNotes, type JobNotes, type LoggedAnnotation, type TaskIdentity } from './store.ts';

/** For each job. Levels are counted apart, so that a linter's warnings leave room for the error that follows them. */
const MAX_PER_LEVEL = 50;

/**
 * Stores the annotations among these lines of the log, the first of which has the number `index`. Lines that a runner
 * sends twice count once. It never throws, because the log has the lines, and an error would hold up the rest of it.
 */
export async function storeAnnotations(
  context: Context,
  task: TaskIdentity,
  { index, lines }: { index: number; lines: string[] },
): Promise<void> {
  const { bucket, log } = context;
  const found = lines.flatMap((line, offset) => {
    const annotation = readAnnotation(line);
    return annotation ? [{ ...annotation, logIndex: index + offset }] : [];
  });
  if (found.length === 0) return;

  const add = async (notes: JobNotes): Promise<Partial<JobNotes> | undefined> => {
    const fresh = found.filter(({ logIndex }) => logIndex >= notes.countedUpTo);
    if (fresh.length === 0) return undefined;
    const counts = { ...notes.counts };
    const added: LoggedAnnotation[] = [];
    for (const annotation of fresh) {
      const count = (counts[annotation.level] ?? 0) + 1;
      counts[annotation.level] = count;
      if (count <= MAX_PER_LEVEL) added.push(annotation);
    }
    const counted = { counts, countedUpTo: index + lines.length };
    if (added.length === 0) return counted;
    const earlier = notes.annotations ? await bucket.unpack(notes.annotations) : [];
    return { ...counted, annotations: await bucket.pack(`runs/${task.runId}`, [...earlier, ...added]) };
  };
  await changeNotes(context, task, add).catch((error: unknown) =>
    log.warn('annotations not stored', { runId: task.runId, job: task.jobId, error }),
  );
}

/** Returns a job's annotations. If some were past the limit, a last notice says how many. */
export async function loadAnnotations({ bucket }: Context, notes: JobNotes): Promise<LoggedAnnotation[]> {
  const stored = notes.annotations ? await bucket.unpack(notes.annotations) : [];
  const omitted = Object.values(notes.counts).reduce((sum, count) => sum + count, 0) - stored.length;
  if (omitted === 0) return stored;
  const message = `The log has ${omitted} more. A job keeps its first ${MAX_PER_LEVEL} errors, warnings and notices each.`;
  return [...stored, { level: 'notice', title: 'Too many annotations', message, logIndex: notes.countedUpTo }];
}
