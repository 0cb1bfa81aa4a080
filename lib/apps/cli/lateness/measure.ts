/** Turns the history of one workflow into its figures, with a note on each thing that makes them uncertain. */
import { MINUTE, SECOND, toIso } from '../../../base/clock.ts';
import type { Cron } from '../../../formats/cron/cron.ts';
import type { HostType } from '../../../tenants/hosts/config.ts';
import type { History, Start } from './history.ts';
import { matchRuns, type Matching } from './match.ts';

export interface Period {
  since: number;
  now: number;
}

export interface Measurement {
  lateness: number[];
  dropped: number;
  notes: string[];
}

export interface Figures {
  slots: number;
  dropped: number;
  median_s: number | null;
  p95_s: number | null;
  worst_s: number | null;
}

const GITHUB_MIN_INTERVAL = 5 * MINUTE;

const START_CAUSES: Record<Start['cause'], string> = {
  created: 'when it was created',
  added: 'when it was added',
  changed: 'the date of the commit that last changed its cron entries',
  'many-edits': 'because the file was edited too often to compare its earlier entries',
  'many-runs': 'because it has more runs than can be read',
};

export function measure(history: History, { since, now }: Period, type: HostType): Measurement {
  const { crons, runs, isDisabled, maybeEnabledAt } = history;
  const start = history.starts.filter(({ time }) => time > since).sort((a, b) => b.time - a.time)[0];
  const from = start?.time ?? since;
  // No host says when a workflow was disabled, so its slots count only as far as its last run.
  const until = isDisabled ? runs.reduce((last, run) => Math.max(last, run), -Infinity) : now;
  const slots = crons.flatMap((cron) => listSlots(cron, from, until)).sort((a, b) => a - b);
  const matching = matchRuns(slots, runs, now);
  // A commit may reach the default branch long after its date, and until then its slots were not due.
  const notDue = start?.cause === 'added' || start?.cause === 'changed' ? matching.droppedAtStart : 0;
  const dropped = matching.dropped - notDue;

  const notes = [...history.notes];
  if (start) notes.push(`Measured from ${toIso(from)}, ${START_CAUSES[start.cause]}.`);
  if (notDue > 0) notes.push(`Not counted: ${amount(notDue, 'slot')} before its first run, perhaps before a merge.`);
  if (isDisabled) notes.push('It is disabled, so no slot after its last run is counted.');
  if (dropped > 0 && maybeEnabledAt !== undefined && maybeEnabledAt > from && !isDisabled) {
    notes.push(`It may have been disabled until ${toIso(maybeEnabledAt)}. Slots of such a time count as dropped.`);
  }
  notes.push(...matchingNotes(matching, notDue), ...(dropped > 0 ? spacingNotes(slots, type) : []));
  return { lateness: matching.lateness, dropped, notes };
}

function listSlots(cron: Cron, from: number, until: number): number[] {
  const slots: number[] = [];
  for (let slot = cron.next(from - 1); slot !== undefined && slot <= until; slot = cron.next(slot)) slots.push(slot);
  return slots;
}

function matchingNotes(matching: Matching, notDue: number): string[] {
  const { lateness, dropped, pending, overtaken, extra } = matching;
  const afterDropped = matching.afterDropped - (notDue > 0 ? 1 : 0);
  const notes: string[] = [];
  if (overtaken > 0) {
    notes.push(`${amount(overtaken, 'run')} came after the next slot was due, so others may be later than they seem.`);
  }
  if (afterDropped > 0) {
    notes.push(`${amount(afterDropped, 'run')} may have been for the dropped slot before, and so later than shown.`);
  }
  if (extra > 0) notes.push(`Not counted: ${amount(extra, 'run')} for which the period has no slot left.`);
  if (pending > 0) notes.push(`Not counted: ${amount(pending, 'slot')} too recent to call dropped.`);
  if (dropped > 0 && lateness.length === 0) {
    notes.push('It has no scheduled run at all. Its runs may have been deleted, or the host may not accept it.');
  }
  return notes;
}

function spacingNotes(slots: readonly number[], type: HostType): string[] {
  const gaps = slots.map((slot, index) => slot - (slots[index - 1] ?? -Infinity));
  const notes: string[] = [];
  if (gaps.includes(0)) notes.push('Two entries share a time, which counts as two slots. The host may run it once.');
  if (type === 'github' && gaps.some((gap) => gap > 0 && gap < GITHUB_MIN_INTERVAL)) {
    notes.push('Its slots are closer than the 5 minutes that GitHub allows, which explains some of the dropped.');
  }
  return notes;
}

function amount(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

/** The figures of one measurement, or of several taken together. The 95th percentile is by nearest rank. */
export function summarize(measurements: readonly Measurement[]): Figures {
  const seconds = measurements.flatMap(({ lateness }) => lateness.map((late) => late / SECOND)).sort((a, b) => a - b);
  const dropped = measurements.reduce((sum, measurement) => sum + measurement.dropped, 0);
  const counts = { slots: seconds.length + dropped, dropped };
  if (seconds.length === 0) return { ...counts, median_s: null, p95_s: null, worst_s: null };
  const at = (index: number): number => seconds[index] ?? 0;
  const middle = (seconds.length - 1) / 2;
  return {
    ...counts,
    median_s: Math.round((at(Math.floor(middle)) + at(Math.ceil(middle))) / 2),
    p95_s: Math.round(at(Math.ceil((seconds.length * 95) / 100) - 1)),
    worst_s: Math.round(at(seconds.length - 1)),
  };
}
