/** Puts the history's figures into words, for the charts and their table alike. */
import type { HistoryJson, SummaryJson } from '../../../../server/api/shapes/history.ts';
import { formatLateness, formatTime } from '../../ui/time.tsx';

/** The kinds of result, in the order in which a bar stacks them. Trouble is at the bottom, where it is easiest to compare. */
export const KINDS = ['failed', 'missed', 'unknown', 'skipped', 'cancelled', 'unfinished', 'succeeded'] as const;
export type Kind = (typeof KINDS)[number];

export const KIND_NAMES: Record<Kind, string> = {
  failed: 'Failed',
  missed: 'Missed',
  unknown: 'In doubt',
  skipped: 'Skipped',
  cancelled: 'Cancelled',
  unfinished: 'No result yet',
  succeeded: 'Succeeded',
};

const KIND_OF_RESULT: Record<string, Kind> = {
  success: 'succeeded',
  failure: 'failed',
  failed: 'failed',
  missed: 'missed',
  unknown: 'unknown',
  skipped: 'skipped',
  cancelled: 'cancelled',
};

/** Counts the slots of one kind, or all of them. */
export function countSlots({ results }: SummaryJson, kind?: Kind): number {
  return Object.entries(results)
    .filter(([result]) => kind === undefined || (KIND_OF_RESULT[result] ?? 'unfinished') === kind)
    .reduce((sum, [, count]) => sum + count, 0);
}

export function kindsIn(summary: SummaryJson): Kind[] {
  return KINDS.filter((kind) => countSlots(summary, kind) > 0);
}

export function describeResults(summary: SummaryJson): string {
  const describe = (kind: Kind): string => `${KIND_NAMES[kind]}: ${countSlots(summary, kind).toLocaleString()}`;
  return kindsIn(summary).map(describe).join(', ') || 'No fires';
}

export function describeLateness({ late }: SummaryJson): string {
  if (!late) return 'No lateness is known';
  const [median, p95, worst] = [late.median_ms, late.p95_ms, late.worst_ms].map(formatLateness);
  return `Median ${median}, 95th percentile ${p95}, worst ${worst}`;
}

export function bucketStart({ from, bucket }: HistoryJson, index: number): string {
  return formatTime(from + index * bucket);
}
