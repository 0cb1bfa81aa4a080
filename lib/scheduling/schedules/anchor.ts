/** The start of a schedule that has `every`, but neither `first_day` nor `starts_at`. Does no I/O. */
import { anchorFor } from '../../formats/times/every.ts';
import { readRecurrence } from './check-entry.ts';
import type { Times } from './timetable.ts';

/**
 * Returns the anchor to store with a save at `now`. It is kept apart from `startsAt`, which a sync would clear because
 * the file does not have it. Once set, it stays for as long as it is needed, so no later save shifts the slots.
 */
export function anchorToStore(after: Times, before: Times | undefined, now: number): number | undefined {
  if (!after.every || after.firstDay || after.startsAt !== undefined) return undefined;
  if (before?.anchor !== undefined) return before.anchor;
  // This comes first, so that an error names its field.
  readRecurrence(after);
  // Removing a start that has passed leaves the slots where they were.
  const earlier = before?.every ? readRecurrence(before).next(0) : undefined;
  return earlier !== undefined && earlier <= now ? earlier : anchorFor(after.every, after.timezone, now);
}
