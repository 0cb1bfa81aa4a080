import type { FireJson } from './shapes.ts';

/** Tells the fires of one list apart. A backfill of an outage's first slot has the time of its summary. */
export function fireIdentity({ scheduled_for, backfill }: FireJson): string {
  return `${scheduled_for} ${backfill}`;
}
