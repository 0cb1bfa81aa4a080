/** Remembers an edit by its lines, so that it can be reversed even after other parts of the file have changed. */
import { z } from 'zod';
import { lineEndOf, splitLines } from './source.ts';

export const reversalShape = z.object({
  was: z.string(),
  now: z.string(),
  /** Set if the lines' ends are mixed. Otherwise they are held as LF, because git may convert the file's. */
  mixed: z.boolean().optional(),
});
export type Reversal = z.infer<typeof reversalShape>;

/** Describes the lines in which two texts differ, with as many neighbours as it takes to find them again. */
export function describeReversal(before: string, after: string): Reversal {
  const [old, edited] = [splitLines(before), splitLines(after)];
  const shorter = Math.min(old.length, edited.length);
  let head = 0;
  while (head < shorter && old[head] === edited[head]) head++;
  let tail = 0;
  while (head + tail < shorter && old.at(-1 - tail) === edited.at(-1 - tail)) tail++;

  const middle = (lines: string[]): string[] => lines.slice(head, lines.length - tail);
  while (head + tail > 0 && placesOf(middle(edited), edited).length !== 1) {
    if (head > 0) head--;
    else tail--;
  }
  const [was, now] = [middle(old).join(''), middle(edited).join('')];
  const ends = (was + now).match(/\r\n?|\n/g) ?? [];
  if (ends.some((end) => end !== lineEndOf(after))) return { was, now, mixed: true };
  return { was: was.replace(/\r\n?/g, '\n'), now: now.replace(/\r\n?/g, '\n') };
}

/** Reverses edits, the last one first. Returns undefined if the lines of one have changed since. */
export function reverse(text: string, reversals: readonly Reversal[]): string | undefined {
  let result = text;
  for (const { was, now, mixed } of reversals.toReversed()) {
    const lines = splitLines(result);
    const wanted = splitLines(now);
    const [place, ...others] = placesOf(wanted, lines);
    if (place === undefined || others.length > 0) return undefined;
    result = lines.toSpliced(place, wanted.length, mixed ? was : was.replaceAll('\n', lineEndOf(result))).join('');
  }
  return result;
}

function placesOf(wanted: string[], lines: string[]): number[] {
  const bare = wanted.map((line) => line.trimEnd());
  return [...lines.keys()].filter((start) => bare.every((line, index) => lines[start + index]?.trimEnd() === line));
}
