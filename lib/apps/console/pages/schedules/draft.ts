/** A schedule as its form holds it, and the request that saves it. */
import { SECOND } from '../../../../base/clock.ts';
import { formatDuration } from '../../../../base/duration.ts';
import { PRESETS } from '../../../../formats/schedule-controls.ts';
import type { ScheduleJson } from '../../../../server/api/shapes.ts';

/** The draft of a new schedule. Every field is text, and an empty control means the operator's default. */
export const BLANK = {
  name: '',
  entry: PRESETS.daily as string,
  timezone: '',
  branch: '',
  workflow: '',
  target: 'runners',
  overlap: '',
  catch_up: '',
  jitter: '',
  skip_unchanged: '',
  pause_after_failures: '',
  starts_at: '',
  ends_at: '',
  first_day: '',
  last_day: '',
};

export type Draft = typeof BLANK;

export function toDraft(schedule: ScheduleJson): Draft {
  const { name, entry, timezone, branch, workflow, target, overlap, catch_up } = schedule;
  return {
    name,
    entry,
    timezone,
    branch,
    workflow,
    target,
    overlap,
    catch_up,
    jitter: formatDuration(schedule.jitter * SECOND),
    skip_unchanged: String(schedule.skip_unchanged),
    pause_after_failures: String(schedule.pause_after_failures),
    starts_at: toLocal(schedule.starts_at),
    ends_at: toLocal(schedule.ends_at),
    first_day: schedule.first_day,
    last_day: schedule.last_day,
  };
}

/** Converts the fields that the API does not take as text. */
const PARSERS: Record<string, (text: string) => unknown> = {
  skip_unchanged: (text) => text === 'true',
  pause_after_failures: Number,
  starts_at: fromLocal,
  ends_at: fromLocal,
};

/**
 * Returns the request body. It holds only the changed fields, so that a save neither pins a default nor undoes somebody
 * else's edit. An emptied field is sent as null. The `forced` fields are sent even if they are as before.
 */
export function changedFields(draft: Draft, before?: Draft, forced: string[] = []): Record<string, unknown> {
  const changed = Object.entries(draft).filter(
    ([name, text]) => forced.includes(name) || text !== (before?.[name as keyof Draft] ?? ''),
  );
  return Object.fromEntries(
    changed.map(([name, text]) => [name, text.trim() === '' ? null : (PARSERS[name] ?? String)(text.trim())]),
  );
}

/** Converts the value of a `datetime-local` input, which is in the viewer's zone, to epoch seconds. */
export function fromLocal(text: string): number {
  return new Date(text).getTime() / SECOND;
}

export function toLocal(seconds: number): string {
  if (seconds === 0) return '';
  const offset = new Date(seconds * SECOND).getTimezoneOffset() * 60;
  return new Date((seconds - offset) * SECOND).toISOString().slice(0, 16);
}
