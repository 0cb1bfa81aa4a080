/** Most polls find nothing. One small item tells a runner whether the waiting index is worth a search. */
import { MINUTE, SECOND } from '../../base/clock.ts';
import type { Key, Table } from '../../platform/aws/table.ts';
import type { Context } from '../../platform/context.ts';

export interface WorkMarker extends Key {
  /** New jobs may show up in the index until then. */
  until: number;
}

export const MARKER_KEY: Key = { pk: 'work', sk: 'marker' };

/** The marker is set this far ahead, so one write covers all the jobs of the next few seconds. */
const WINDOW = 5 * SECOND;
/** How long a new job may take to appear in the waiting index. */
const INDEX_LAG = 2 * SECOND;
/** A runner searches at least this often, whatever the marker says. */
const SAFETY_SEARCH = MINUTE;

/** The marker as this process last wrote it. */
const announcedUntil = new WeakMap<Table, number>();

/** Call this after a job begins to wait. It never throws: if the write fails, the safety search finds the job. */
export async function announceWork({ table, clock, log }: Context): Promise<void> {
  const now = clock.now();
  if ((announcedUntil.get(table) ?? 0) >= now + INDEX_LAG) return;
  const until = now + WINDOW;
  announcedUntil.set(table, until);
  try {
    const later = 'attribute_not_exists(#until) OR #until < :until';
    await table.tryUpdate<WorkMarker>(MARKER_KEY, { set: { until }, upsert: true, if: later, values: { until } });
  } catch (error) {
    announcedUntil.delete(table);
    log.warn('work marker not written', { error });
  }
}

/** `searchedAt` is when this runner last searched everything and found nothing. */
export function isWorthSearching(marker: WorkMarker | undefined, searchedAt: number, now: number): boolean {
  return (marker?.until ?? 0) >= searchedAt || now - searchedAt >= SAFETY_SEARCH || searchedAt > now;
}
