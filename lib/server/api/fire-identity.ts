import type { FireJson } from './shapes.ts';

/**
 * A key that is unique among a schedule's fires. The time alone is not: the summary of an outage and a backfill of the
 * outage's first slot have the same one, and so have a slot's branches.
 */
export function fireIdentity({ scheduled_for, backfill, branch }: FireJson): string {
  return `${scheduled_for} ${backfill} ${branch}`;
}
