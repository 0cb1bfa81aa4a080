/** The start of a schedule that has `every`, but neither `first_day` nor `starts_at`. Does no I/O. */
import { InvalidInput } from '../../base/errors.ts';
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
  const earlier = before?.every ? firstSlot(before) : undefined;
  return earlier !== undefined && earlier <= now ? earlier : anchorFor(after.every, after.timezone, now);
}

/** The first slot of an anchored schedule. As `starts_at`, it gives another schedule the same slots. */
export function anchoredSlot(times: Times): number | undefined {
  return times.anchor === undefined ? undefined : (firstSlot(times) ?? times.anchor);
}

/** Undefined if the stored times can no longer be evaluated. Such a schedule must still be shown and fixed. */
function firstSlot(times: Times): number | undefined {
  try {
    return readRecurrence(times).next(-Infinity);
  } catch (error) {
    if (error instanceof InvalidInput) return undefined;
    throw error;
  }
}
