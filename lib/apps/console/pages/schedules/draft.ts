/** A schedule as its form holds it, and the request that saves it. */
import { SECOND } from '../../../../base/clock.ts';
import { formatDuration } from '../../../../base/duration.ts';
import { PRESETS } from '../../../../formats/schedule-controls.ts';
import { branchesOf } from '../../../../formats/schedule-summary.ts';
import type { ScheduleJson } from '../../../../server/api/shapes.ts';

/**
 * The draft of a new schedule. Every field is text, and an empty control means the operator's default. `kind` says
 * which of `entry`, `every` and `at` counts. `entry` has one entry on each line, and `branch` may be a list.
 */
export const BLANK = {
  name: '',
  kind: 'entry',
  entry: PRESETS.daily as string,
  every: '',
  at: '',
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
  except: '',
  paused_until: '',
  retries: '',
  retry_delay: '',
  expect_success_within: '',
  alerts: '',
};

export type Draft = typeof BLANK;

export function toDraft(schedule: ScheduleJson): Draft {
  const { name, entries, every, at, timezone, workflow, target, overlap, catch_up, alerts } = schedule;
  return {
    name,
    kind: (every && 'every') || (at && 'at') || 'entry',
    entry: entries.join('\n'),
    every,
    at,
    timezone,
    branch: branchesOf(schedule),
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
    except: schedule.except.join(', '),
    paused_until: toLocal(schedule.paused_until),
    retries: schedule.retries ? String(schedule.retries) : '',
    retry_delay: durationIfSet(schedule.retry_delay),
    expect_success_within: durationIfSet(schedule.expect_success_within),
    alerts: alerts ? alerts.join(', ') || NO_ALERTS : '',
  };
}

/** Typed in place of destinations, this word switches a schedule's alerts off. */
export const NO_ALERTS = 'none';

function durationIfSet(seconds: number): string {
  return seconds ? formatDuration(seconds * SECOND) : '';
}

function splitList(text: string, separator: RegExp = /[\s,]+/): string[] {
  return text
    .split(separator)
    .map((item) => item.trim())
    .filter(Boolean);
}

/** Converts the fields that the API does not take as text. */
const PARSERS: Record<string, (text: string) => unknown> = {
  skip_unchanged: (text) => text === 'true',
  pause_after_failures: Number,
  starts_at: fromLocal,
  ends_at: fromLocal,
  paused_until: fromLocal,
  retries: Number,
  except: (text) => splitList(text, /,/),
  alerts: (text) => (text.toLowerCase() === NO_ALERTS ? [] : splitList(text)),
};

/**
 * Returns the request body. It holds only the changed fields, so that a save neither pins a default nor undoes somebody
 * else's edit. An emptied field is sent as null. The `forced` fields are sent even if they are as before.
 */
export function changedFields(draft: Draft, before?: Draft, forced: string[] = []): Record<string, unknown> {
  const changed = Object.entries(draft).filter(
    ([name, text]) => forced.includes(name) || text !== (before?.[name as keyof Draft] ?? ''),
  );
  const plain = changed.filter(([name]) => !COMBINED.includes(name));
  const isRetimed = JSON.stringify(timeField(draft)) !== JSON.stringify(before && timeField(before));
  return {
    ...Object.fromEntries(
      plain.map(([name, text]) => [name, text.trim() === '' ? null : (PARSERS[name] ?? String)(text.trim())]),
    ),
    ...(isRetimed && timeField(draft)),
    ...(draft.branch !== (before?.branch ?? '') && branchFields(draft)),
  };
}

/** The fields of the draft that `timeField` and `branchFields` translate. */
const COMBINED = ['kind', 'entry', 'every', 'at', 'branch'];

/** One entry is sent as a list too, because the API takes `entry` for no change if it is the first of several. */
export function timeField({ kind, entry, every, at }: Draft): { entries?: string[]; every?: string; at?: string } {
  if (kind === 'every') return { every: every.trim() };
  return kind === 'at' ? { at: at.trim() } : { entries: splitList(entry, /\n/) };
}

/** One plain name is a `branch`. Several names, or a pattern, are `branches`. */
export function branchFields({ branch }: Draft): { branch?: string | null; branches?: string[] | null } {
  const [first, ...others] = splitList(branch);
  if (first === undefined) return { branch: null, branches: null };
  return others.length > 0 || /^!|[*?[]/.test(first) ? { branches: [first, ...others] } : { branch: first };
}

/** The fields of the API that the form shows in another field's input. */
export const SHOWN_IN: Record<string, keyof Draft> = { entries: 'entry', branches: 'branch' };

/** Converts the value of a `datetime-local` input, which is in the viewer's zone, to epoch seconds. */
export function fromLocal(text: string): number {
  return new Date(text).getTime() / SECOND;
}

export function toLocal(seconds: number): string {
  if (seconds === 0) return '';
  const offset = new Date(seconds * SECOND).getTimezoneOffset() * 60;
  return new Date((seconds - offset) * SECOND).toISOString().slice(0, 16);
}
