import { InvalidInput, TooLarge } from '../../base/errors.ts';
import { truncateBytes } from '../../base/text.ts';
import type { Masker } from '../../formats/protocol/masker.ts';
import { readableText, SUMMARY_LIMITS } from '../../formats/protocol/summaries.ts';
import type { Context } from '../../platform/context.ts';
import { changeNotes, type TaskIdentity } from './store.ts';

const MAX_NUMBER = 999_999;

/** Stores what one step wrote. `masker` is for a runner that has not masked the text itself. */
export async function storeSummary(
  context: Context,
  task: TaskIdentity,
  { number, text }: { number: number; text: string },
  masker?: Masker,
): Promise<void> {
  if (!(number >= 0 && number <= MAX_NUMBER)) throw new InvalidInput(`a step's number is from 0 to ${MAX_NUMBER}`);
  // No file within the limit has more characters than this. Its UTF-8 can be longer, if it was UTF-16.
  if (text.length > SUMMARY_LIMITS.bytes) throw new TooLarge("a step's summary has at most 1 MiB");
  const readable = readableText(text);
  if (!readable.trim()) return;
  const markdown = truncateBytes(masker?.maskText(readable) ?? readable, SUMMARY_LIMITS.bytes);

  await changeNotes(context, task, async ({ summaries }) => {
    const others = summaries.filter((summary) => summary.number !== number);
    if (others.length >= SUMMARY_LIMITS.perJob) {
      throw new TooLarge(`a job has at most ${SUMMARY_LIMITS.perJob} summaries`);
    }
    const packed = await context.bucket.pack(`runs/${task.runId}`, markdown);
    const summary = { number, bytes: Buffer.byteLength(markdown), markdown: packed };
    return { summaries: [...others, summary].sort((one, other) => one.number - other.number) };
  });
}
